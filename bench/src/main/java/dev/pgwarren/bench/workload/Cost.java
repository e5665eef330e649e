package dev.pgwarren.bench.workload;

import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** The processor time of a writer's backend, and the WAL that the server wrote meanwhile. */
record Cost(double cpuSeconds, double walBytes) {
  static final String WAL = "SELECT pg_current_wal_insert_lsn() - '0/0'";

  /** Runs a statement on the tables of a schema. Its commits wait for no flush. */
  static Cost of(Db db, String schema, String sql) {
    try (Connection connection = db.connect();
        Statement statement = connection.createStatement()) {
      statement.execute("SET synchronous_commit = off; SET search_path = " + schema);
      long backend = number(statement, "SELECT pg_backend_pid()");
      long walBefore = number(statement, WAL);
      double cpuBefore = Usage.threadSeconds(backend);
      statement.execute(sql);
      return new Cost(
          Usage.threadSeconds(backend) - cpuBefore, (double) (number(statement, WAL) - walBefore));
    } catch (SQLException e) {
      throw new SandboxException("the writer failed", e);
    }
  }

  private static long number(Statement statement, String query) throws SQLException {
    try (ResultSet result = statement.executeQuery(query)) {
      result.next();
      return result.getLong(1);
    }
  }
}
