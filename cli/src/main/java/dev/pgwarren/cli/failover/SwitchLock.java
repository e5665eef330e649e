package dev.pgwarren.cli.failover;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.concurrent.locks.LockSupport;

/**
 * Lets one {@code promote} or {@code migrate} at a time work on a database. Another would take a
 * switch that is under way for one that was killed, and undo it.
 */
public final class SwitchLock implements AutoCloseable {
  private static final int KEY = 1885828990;
  // The session of a process that was just killed can outlive it for a moment.
  private static final int TRIES = 20;
  // Any role may queue for an advisory lock, so only our own counts.
  private static final String WANTED =
      """
      SELECT true FROM pg_locks l JOIN pg_stat_activity a USING (pid)
      WHERE (locktype, classid, objid, objsubid) = ('advisory', ?::oid, 1, 2) AND NOT granted
        AND a.datname = current_database() AND a.usename = session_user
      """;

  private final Session session;

  private SwitchLock(Session session) {
    this.session = session;
  }

  /**
   * @param takeOver ask the holder to give way, which a {@code migrate} does while it is idle
   */
  public static SwitchLock take(Database database, boolean takeOver) throws SQLException {
    Session session = database.open("switch");
    try {
      if (!(takeOver ? queue(session) : poll(session))) {
        throw Failure.of(Condition.IN_USE, "another migrate or promote is at work on " + database)
            .hint("stop it, or let it end; migrate goes on from where the last one stopped");
      }
      return new SwitchLock(session);
    } catch (SQLException | RuntimeException e) {
      session.close();
      throw e;
    }
  }

  /** Whether another command asks to take over. Throws if the lock has been lost. */
  public boolean wanted() throws SQLException {
    return session.holds(WANTED, KEY);
  }

  @Override
  public void close() {
    session.close();
  }

  private static boolean poll(Session session) throws SQLException {
    for (int i = 0; i < TRIES; i++) {
      if (session.holds("SELECT pg_try_advisory_lock(?, 1)", KEY)) {
        return true;
      }
      LockSupport.parkNanos(100_000_000);
    }
    return false;
  }

  private static boolean queue(Session session) throws SQLException {
    try {
      session.execute("SET lock_timeout = '20s'");
      session.update("SELECT pg_advisory_lock(?, 1)", KEY);
      return true;
    } catch (SQLException e) {
      if (SqlState.LOCK_NOT_AVAILABLE.is(e)) {
        return false;
      }
      throw e;
    }
  }
}
