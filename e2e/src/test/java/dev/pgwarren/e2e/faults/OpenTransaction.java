package dev.pgwarren.e2e.faults;

import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import org.awaitility.Awaitility;

/** A transaction that has run a statement, and holds its locks until it is committed or closed. */
public final class OpenTransaction implements AutoCloseable {
  private final Connection connection;

  public OpenTransaction(Db db, String sql) throws SQLException {
    connection = db.connect();
    connection.setAutoCommit(false);
    execute(sql);
  }

  public void execute(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  /** Returns once a session of pgwarren has waited this long for a lock in the database. */
  static void awaitBlocked(Db db, Duration time) {
    String blocked =
        """
        SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND application_name LIKE 'pgwarren%%'
          AND wait_event_type = 'Lock' AND query_start < now() - interval '%d ms'
        """
            .formatted(time.toMillis());
    Awaitility.await("pgwarren waits for the lock")
        .atMost(Bank.PATIENCE.plus(time))
        .pollInterval(Duration.ofMillis(time.toMillis() / 20 + 100))
        .until(() -> db.number(blocked) > 0);
  }

  public void commit() throws SQLException {
    connection.commit();
  }

  @Override
  public void close() throws SQLException {
    connection.close();
  }
}
