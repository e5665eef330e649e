package dev.pgwarren.applier.postgres.session;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;

/**
 * Steers the planner. A table that was just created or emptied looks tiny, and a plan made then
 * would scan it at every batch. So the applying session finds rows by index unless told otherwise.
 */
public final class PlannerSettings {
  private PlannerSettings() {}

  public static void forbidByDefault(Session session) throws SQLException {
    session.execute(settings("SET", "off", "on"));
  }

  /** For the rest of the transaction, or until {@link #forbid}. */
  public static void allow(Session session) throws SQLException {
    session.execute(settings("SET LOCAL", "on", "on"));
  }

  /** For a join that has no index to use, where a nested loop would be quadratic. */
  public static void insist(Session session) throws SQLException {
    session.execute(settings("SET LOCAL", "on", "off"));
  }

  public static void forbid(Session session) throws SQLException {
    session.execute(settings("SET LOCAL", "off", "on"));
  }

  private static String settings(String set, String scans, String loops) {
    return ("%1$s enable_seqscan = %2$s; %1$s enable_hashjoin = %2$s; %1$s enable_mergejoin = %2$s;"
            + " %1$s enable_nestloop = %3$s")
        .formatted(set, scans, loops);
  }
}
