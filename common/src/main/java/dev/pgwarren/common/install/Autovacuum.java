package dev.pgwarren.common.install;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/**
 * Gets autovacuum out of a trigger's way. It yields only to a session that has waited for {@code
 * deadlock_timeout}, which is too long to keep writers queued behind {@code CREATE TRIGGER}. So we
 * wait for autovacuum's own lock, which holds up no reader or writer.
 */
public final class Autovacuum {
  // Something else may keep the trigger off, and the table must still be vacuumed meanwhile.
  private static final Duration TRUCE = Duration.ofMinutes(10);

  // A worker has no role, which any role may see.
  private static final String HELD =
      """
      SELECT DISTINCT relation::regclass::text FROM pg_locks JOIN pg_stat_activity USING (pid)
      WHERE usesysid IS NULL AND mode = 'ShareUpdateExclusiveLock' AND datname = current_database()
        AND (relation = to_regclass(?) OR relation IN (SELECT relid FROM pg_partition_tree(to_regclass(?))))
      """;
  private static final String PATIENCE =
      """
      SELECT set_config('lock_timeout', (least(setting::int, 10000) + 1000)::text, true)
      FROM pg_settings WHERE name = 'deadlock_timeout'
      """;

  /** Changes a table's triggers under a short lock timeout, in a transaction of its own. */
  @FunctionalInterface
  public interface Change<T> {
    T run() throws SQLException;
  }

  private final Map<String, Ticker> truces = new HashMap<>();

  /** Makes a change, and tries once more if autovacuum was in its way. */
  public <T> T despite(Session session, String table, Change<T> change) throws SQLException {
    try {
      return change.run();
    } catch (SQLException e) {
      if (SqlState.LOCK_NOT_AVAILABLE.is(e) && interrupt(session, table)) {
        return change.run();
      }
      throw e;
    }
  }

  /** Whether autovacuum held the table, or a partition of it, and has let go. */
  public boolean interrupt(Session session, String table) throws SQLException {
    truces.values().removeIf(Ticker::expired);
    boolean freed = false;
    for (String held : session.texts(HELD, table, table)) {
      if (truces.putIfAbsent(held, Ticker.after(TRUCE)) == null) {
        freed |= outwait(session, held);
      }
    }
    return freed;
  }

  private static boolean outwait(Session session, String table) throws SQLException {
    try {
      session.transaction(
          () ->
              session.execute(
                  PATIENCE + "; LOCK ONLY " + table + " IN SHARE UPDATE EXCLUSIVE MODE"));
      return true;
    } catch (SQLException e) {
      // A vacuum against wraparound never yields. Class 42 is a missing right, or a dropped table.
      if (SqlState.LOCK_NOT_AVAILABLE.is(e)
          || SqlState.DEADLOCK_DETECTED.is(e)
          || SqlState.SYNTAX_OR_ACCESS_RULE.is(e)) {
        return false;
      }
      throw e;
    }
  }
}
