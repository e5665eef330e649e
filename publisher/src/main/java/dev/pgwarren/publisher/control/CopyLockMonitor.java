package dev.pgwarren.publisher.control;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import java.sql.SQLException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Ends a reader whose lock a migration waits for, because the application's writes queue behind
 * that migration. It has a thread and a session of its own while there are readers, since any
 * thread that talks to the broker can be blocked for as long as an alarm lasts.
 */
final class CopyLockMonitor {
  private static final Logger LOG = LoggerFactory.getLogger(CopyLockMonitor.class);
  private static final long POLL_MS = 200;
  private static final String END_THOSE_IN_THE_WAY =
      """
      SELECT blocker, pg_terminate_backend(blocker) FROM (
        SELECT DISTINCT blocker FROM pg_locks, unnest(pg_blocking_pids(pid)) blocker
        WHERE NOT granted AND locktype = 'relation' AND blocker = ANY (?) OFFSET 0) readers
      """;

  private final Database primary;
  private final Map<Integer, Transfer> readers = new ConcurrentHashMap<>();
  private boolean running;

  CopyLockMonitor(Database primary) {
    this.primary = primary;
  }

  /** Watches a reader until the result is closed. One that cannot be watched is ended. */
  Shutdown.Registration watch(Session reader, Transfer transfer) throws SQLException {
    // Behind a pooler, the driver knows only a made-up process id.
    int backend = (int) reader.number("SELECT pg_backend_pid()");
    synchronized (this) {
      readers.put(backend, transfer);
      if (!running) {
        running = true;
        Worker.start("give-way", this::run);
      }
    }
    return () -> readers.remove(backend, transfer);
  }

  private void run() throws InterruptedException {
    try (Session session = primary.open("copy watch")) {
      // Only the role that logged in is sure to be allowed to end its own sessions.
      session.execute("SET ROLE NONE");
      while (needed()) {
        Map<Integer, Transfer> watched = Map.copyOf(readers);
        Object backends = watched.keySet().stream().mapToInt(id -> id).toArray();
        for (int backend : session.list(END_THOSE_IN_THE_WAY, row -> row.getInt(1), backends)) {
          LOG.info("a copy gave way to a migration");
          requireNonNull(watched.get(backend)).breakOff("it gave way to a migration");
        }
        Thread.sleep(POLL_MS);
      }
    } catch (SQLException e) {
      fail(Faults.describe(e));
    } catch (RuntimeException e) {
      fail(String.valueOf(e.getMessage()));
    }
  }

  private synchronized boolean needed() {
    running = !readers.isEmpty();
    return running;
  }

  private synchronized void fail(String reason) {
    LOG.warn("a copy failed: {}", reason);
    running = false;
    readers.values().forEach(transfer -> transfer.breakOff(reason));
  }
}
