package dev.pgwarren.common.connect;

import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/** A server process. Its start time tells it from a later one with the same id. */
record Backend(Address address, int pid, String started) {
  private static final String ITS_ROW =
      " FROM pg_catalog.pg_stat_activity WHERE pid = ? AND backend_start = ?::timestamptz";

  static Backend of(Address address, Session session) throws SQLException {
    String sql = "SELECT pid, backend_start::text FROM pg_stat_get_activity(pg_backend_pid())";
    return asLoginRole(session, sql, row -> new Backend(address, row.getInt(1), row.getString(2)))
        .get(0);
  }

  /** Whether it exists, and waits for something other than its client. */
  boolean isWorking(Session other) throws SQLException {
    // A WAL sender's wait for WAL has that type too. It ends by itself once its client is silent.
    return ask(
        other,
        "SELECT wait_event_type IS DISTINCT FROM 'Client' OR wait_event ILIKE 'WalSenderWaitForWal'");
  }

  /** The ids of the processes whose locks it waits for. */
  List<Integer> blockers(Session other) throws SQLException {
    String sql = "SELECT unnest(pg_catalog.pg_blocking_pids(pid))" + ITS_ROW;
    return asLoginRole(other, sql, row -> row.getInt(1), pid, started);
  }

  void terminate(Session other) throws SQLException {
    ask(other, "SELECT pg_catalog.pg_terminate_backend(pid)");
  }

  private boolean ask(Session other, String select) throws SQLException {
    return asLoginRole(other, select + ITS_ROW, row -> row.getBoolean(1), pid, started)
        .contains(true);
  }

  // A role that is switched to at login may not see the sessions of the role that logged in.
  private static <T> List<T> asLoginRole(
      Session session, String sql, Session.Row<T> reader, Object... values) throws SQLException {
    List<T> rows = new ArrayList<>();
    session.transaction(
        () -> {
          session.execute("SET LOCAL ROLE NONE");
          rows.addAll(session.list(sql, reader, values));
        });
    return rows;
  }
}
