package dev.pgwarren.relay.queue;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Shutdown;
import java.sql.SQLException;

/**
 * The wait between looks at an empty queue. Under load it looks again soon, so writers notify
 * nobody. After a quiet moment it asks the next writer to ring. A ring can be missed, as when that
 * writer rolls back, so it still looks once a second.
 */
public final class Doorbell {
  private static final int SHORTEST_MS = 2;
  private static final int QUIET_MS = 32;
  // A transaction that has notified cannot be prepared, so where those are enabled nobody rings.
  private static final int UNRUNG_MS = 100;
  private static final int LONGEST_MS = 1000;
  private static final String ARM =
      "SELECT setval('pgwarren.route_doorbell', 1) WHERE pg_sequence_last_value('pgwarren.route_doorbell') IS DISTINCT FROM 1";

  private final Session session;
  private final boolean rung;
  private int pause = SHORTEST_MS;

  public Doorbell(Session session) throws SQLException {
    this.session = session;
    session.execute("LISTEN pgwarren_relay");
    rung = session.holds("SELECT current_setting('max_prepared_transactions') = '0'");
  }

  /** Waits, unless the last look found work. Outside a transaction. */
  public void after(boolean foundWork, Shutdown shutdown) throws SQLException {
    if (foundWork) {
      pause = SHORTEST_MS;
      session.pg().getNotifications();
    } else if (!shutdown.requested()) {
      // Whoever wrote before it was armed has not rung, so the next look comes soon.
      boolean armedNow = rung && pause >= QUIET_MS && !session.texts(ARM).isEmpty();
      session.pg().getNotifications(armedNow ? Math.min(pause, QUIET_MS) : pause);
      pause = Math.min(pause * 2, rung ? LONGEST_MS : UNRUNG_MS);
    }
  }
}
