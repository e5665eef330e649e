package dev.pgwarren.applier.postgres.state;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.Set;

/**
 * Makes a stream's tables refuse all writes but an applier's. Each table has a trigger, which asks
 * a flag in the stream's position. A table that is recorded later gets its trigger from {@code
 * replica_protect_new.sql}. Both methods take one table a transaction, and are harmless to repeat.
 */
public record ReadOnly(Session session) {
  private static final String TRIGGERS =
      "FROM pg_trigger WHERE starts_with(tgname, '_pgwarren_read_only')";
  private static final Set<SqlState> LOCKED_OR_NOT_OURS =
      Set.of(SqlState.LOCK_NOT_AVAILABLE, SqlState.INSUFFICIENT_PRIVILEGE);

  public void set(String stream, boolean on) throws SQLException {
    session.update(
        "UPDATE pgwarren.position SET read_only = ? WHERE stream = ? AND read_only <> ?",
        on,
        stream,
        on);
    if (on) {
      for (long table :
          session.list(
              """
              SELECT relation::oid FROM pgwarren.replica_table WHERE stream = ? AND (
                relation IN (SELECT inhrelid FROM pg_inherits)
                OR relation NOT IN (SELECT tgrelid %s AND tgenabled = 'A'))
              """
                  .formatted(TRIGGERS),
              row -> row.getLong(1),
              stream)) {
        protect(table);
      }
    }
    dropUnused();
  }

  /**
   * Drops the triggers that refuse nothing any more. That would have to wait for a table's readers,
   * so one on a table that is in use stays for another time.
   */
  public void dropUnused() throws SQLException {
    // The schema of release 0.1.0 has neither the triggers nor the function.
    if (!session.holds("SELECT true " + TRIGGERS + " LIMIT 1")) {
      return;
    }
    for (String drop :
        session.texts(
            "SELECT format('LOCK ONLY %2$s NOWAIT; DROP TRIGGER %1$I ON %2$s', tgname, tgrelid::regclass) "
                + TRIGGERS
                + " AND NOT pgwarren.replica_is_read_only(tgrelid)")) {
      try {
        session.transaction(() -> session.execute(drop));
      } catch (SQLException e) {
        if (!SqlState.any(e, LOCKED_OR_NOT_OURS)) {
          throw e;
        }
      }
    }
  }

  private void protect(long table) throws SQLException {
    try {
      session.update("SELECT pgwarren.replica_protect(?::oid)", table);
    } catch (SQLException e) {
      if (SqlState.INSUFFICIENT_PRIVILEGE.is(e)) {
        throw Failure.of(Condition.NO_PRIVILEGE, "cannot make the replica read-only")
            .detail(Faults.describe(e))
            .hint("grant the owner's role to the applier's, or start without --read-only");
      }
      throw e;
    }
  }
}
