package dev.pgwarren.common.connect;

import java.sql.SQLException;

/** A server process. Its start time tells it from a later one with the same id. */
record Backend(Address address, int pid, String started) {
  private static final String ITS_ROW =
      " FROM pg_catalog.pg_stat_activity WHERE pid = ? AND backend_start = ?::timestamptz";

  static Backend of(Address address, Session session) throws SQLException {
    return session.one(
        "SELECT pid, backend_start::text FROM pg_stat_get_activity(pg_backend_pid())",
        row -> new Backend(address, row.getInt(1), row.getString(2)));
  }

  /** Whether it exists, and waits for something other than its client. */
  boolean isWorking(Session other) throws SQLException {
    return other.holds("SELECT wait_event_type IS DISTINCT FROM 'Client'" + ITS_ROW, pid, started);
  }

  void terminate(Session other) throws SQLException {
    other.holds("SELECT pg_catalog.pg_terminate_backend(pid)" + ITS_ROW, pid, started);
  }
}
