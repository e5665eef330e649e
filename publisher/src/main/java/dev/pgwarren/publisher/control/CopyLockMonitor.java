package dev.pgwarren.publisher.control;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Worker;
import java.sql.SQLException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Ends a copy whose lock a migration waits for, because the application's writes queue behind that
 * migration. It has a thread and a session of its own, since any thread that talks to the broker
 * can be blocked for as long as an alarm lasts.
 */
final class CopyLockMonitor {
  private static final Logger LOG = LoggerFactory.getLogger(CopyLockMonitor.class);
  private static final long POLL_MS = 200;
  private static final String END_IF_IN_THE_WAY =
      """
      SELECT pg_terminate_backend(?) WHERE EXISTS (
        SELECT FROM pg_locks
        WHERE NOT granted AND locktype = 'relation' AND ? = ANY (pg_blocking_pids(pid)))
      """;

  private CopyLockMonitor() {}

  /** Watches the copy's session until interrupted. A copy that cannot be watched is ended. */
  static Worker watch(Database primary, Session copy, Transfer transfer) throws SQLException {
    // Behind a pooler, the driver knows only a made-up process id.
    int backend = (int) copy.number("SELECT pg_backend_pid()");
    Session session = primary.open("copy watch");
    return Worker.start(
        "give-way",
        () -> {
          try (session) {
            // Only the role that logged in is sure to be allowed to end its own sessions.
            session.execute("SET ROLE NONE");
            while (!session.holds(END_IF_IN_THE_WAY, backend, backend)) {
              Thread.sleep(POLL_MS);
            }
            LOG.info("a copy gave way to a migration, and will start that table again");
          } catch (SQLException e) {
            LOG.warn("a copy failed: {}", Faults.describe(e));
          }
          transfer.cancel();
        });
  }
}
