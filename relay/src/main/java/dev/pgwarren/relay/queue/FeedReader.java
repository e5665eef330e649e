package dev.pgwarren.relay.queue;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.relay.route.Route;
import java.sql.SQLException;
import java.util.Set;

/**
 * Makes events of what writers have stored for a route with {@code tables}, and of the rows of its
 * snapshots. Of several relays one does it. Each round is one transaction, so a kill loses nothing.
 */
public record FeedReader(Route route, Shutdown shutdown) implements Retry.Attempt {
  // A migration has a table, or has just changed it, or the triggers' keeper has been at work.
  private static final Set<SqlState> BUSY =
      Set.of(
          SqlState.LOCK_NOT_AVAILABLE,
          SqlState.SERIALIZATION_FAILURE,
          SqlState.DEADLOCK_DETECTED,
          SqlState.UNDEFINED_TABLE);

  @Override
  public void run(Runnable working) throws SQLException {
    try (EventQueue queue = EventQueue.open(route)) {
      Session session = queue.session();
      session.execute(
          "SET lock_timeout = '100ms'; SET DateStyle = 'ISO, YMD'; SET synchronous_commit = off");
      if (session.version() >= 14) { // A frozen relay gives up the lead.
        session.execute("SET idle_session_timeout = '90s'");
      }
      Doorbell doorbell = new Doorbell(session);
      boolean leading = false;
      while (!shutdown.requested()) {
        leading =
            leading
                || session.holds(
                    "SELECT pg_try_advisory_lock(hashtext('pgwarren.read'), ?)", queue.routeId());
        boolean found = leading && round(session, queue.routeId());
        working.run();
        doorbell.after(found, shutdown);
      }
    }
  }

  private static boolean round(Session session, int route) throws SQLException {
    session.begin();
    try {
      session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      boolean found = session.number("SELECT pgwarren.feed_events(?, true)", route) > 0;
      found |= snapshot(session, route);
      session.commit();
      return found;
    } catch (SQLException e) {
      if (!SqlState.any(e, BUSY)) {
        throw e;
      }
      session.rollback();
      return false;
    }
  }

  // A table that is locked holds up its snapshot, and not the changes of the others.
  private static boolean snapshot(Session session, int route) throws SQLException {
    session.execute("SAVEPOINT snapshot");
    try {
      return session.holds("SELECT pgwarren.feed_snapshot(?)", route);
    } catch (SQLException e) {
      if (!SqlState.any(e, BUSY)) {
        throw e;
      }
      session.execute("ROLLBACK TO snapshot");
      return false;
    }
  }
}
