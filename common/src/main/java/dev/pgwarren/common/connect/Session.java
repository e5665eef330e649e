package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.postgresql.PGConnection;
import org.slf4j.LoggerFactory;

/** One PostgreSQL connection, in autocommit unless inside a transaction. Values are bound. */
public final class Session implements AutoCloseable {
  private final Connection connection;
  private volatile Runnable onAbort = () -> {};

  /** Reads the current row. */
  public interface Row<T> {
    @Nullable T read(ResultSet row) throws SQLException;
  }

  /** The body of a transaction. */
  public interface Work {
    void run() throws SQLException;
  }

  public Session(Connection connection) {
    this.connection = connection;
  }

  public Connection jdbc() {
    return connection;
  }

  public PGConnection pg() throws SQLException {
    return connection.unwrap(PGConnection.class);
  }

  /** The server's major version. */
  public int version() throws SQLException {
    return connection.getMetaData().getDatabaseMajorVersion();
  }

  /** Runs statements as written: question marks and braces mean nothing to the driver. */
  public void execute(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.setEscapeProcessing(false);
      statement.execute(sql);
    }
  }

  /**
   * Runs statements under a savepoint, and returns the error for which they were taken back, if
   * any. A lost connection is thrown.
   */
  public @Nullable SQLException attempt(String sql) throws SQLException {
    try {
      // Nothing may follow: the driver takes all that comes after BEGIN ATOMIC for one statement.
      execute("SAVEPOINT attempt; " + sql);
    } catch (SQLException e) {
      if (connection.isClosed()) {
        throw e;
      }
      execute("ROLLBACK TO attempt; RELEASE attempt");
      return e;
    }
    execute("RELEASE attempt");
    return null;
  }

  /** Runs one statement and returns the number of rows that it changed. */
  public long update(String sql, @Nullable Object... values) throws SQLException {
    try (PreparedStatement statement = prepare(sql, values)) {
      return statement.execute() ? 0 : statement.getLargeUpdateCount();
    }
  }

  public <T> List<T> list(String sql, Row<T> reader, @Nullable Object... values)
      throws SQLException {
    try (PreparedStatement statement = prepare(sql, values);
        ResultSet rows = statement.executeQuery()) {
      List<T> result = new ArrayList<>();
      while (rows.next()) {
        result.add(reader.read(rows));
      }
      return result;
    }
  }

  /** The first row; empty if there is none or the reader gives null. */
  public <T> Optional<T> first(String sql, Row<T> reader, @Nullable Object... values)
      throws SQLException {
    List<T> rows = list(sql, reader, values);
    return rows.isEmpty() ? Optional.empty() : Optional.ofNullable(rows.get(0));
  }

  public <T> T one(String sql, Row<T> reader, @Nullable Object... values) throws SQLException {
    return first(sql, reader, values)
        .orElseThrow(
            () -> new ConditionException(Condition.DATABASE_ERROR, "no result from: " + sql));
  }

  public String text(String sql, @Nullable Object... values) throws SQLException {
    return one(sql, row -> row.getString(1), values);
  }

  public List<String> texts(String sql, @Nullable Object... values) throws SQLException {
    return list(sql, row -> row.getString(1), values);
  }

  public long number(String sql, @Nullable Object... values) throws SQLException {
    return one(sql, row -> row.getLong(1), values);
  }

  /** Whether the query gives a row whose first column is true. */
  public boolean holds(String sql, @Nullable Object... values) throws SQLException {
    return first(sql, row -> row.getBoolean(1), values).orElse(false);
  }

  /** It stays the same for as long as no transaction on the server that has written ends. */
  public String snapshot() throws SQLException {
    return text("SELECT pg_current_snapshot()::text");
  }

  public PreparedStatement prepare(String sql, @Nullable Object... values) throws SQLException {
    PreparedStatement statement = connection.prepareStatement(sql);
    for (int i = 0; i < values.length; i++) {
      statement.setObject(i + 1, values[i]);
    }
    return statement;
  }

  /** Commits the work, or rolls it back if it throws. */
  public void transaction(Work work) throws SQLException {
    begin();
    try {
      work.run();
    } catch (SQLException | RuntimeException e) {
      try {
        rollback();
      } catch (SQLException lost) {
        e.addSuppressed(lost);
      }
      throw e;
    }
    commit();
  }

  public void begin() throws SQLException {
    connection.setAutoCommit(false);
  }

  public boolean inTransaction() throws SQLException {
    return !connection.getAutoCommit();
  }

  public void commit() throws SQLException {
    connection.commit();
    connection.setAutoCommit(true);
  }

  /** Ends the open transaction, if there is one. */
  public void rollback() throws SQLException {
    if (inTransaction()) {
      connection.rollback();
      connection.setAutoCommit(true);
    }
  }

  /** Cuts the connection from any thread, which fails the statement that is waiting on it. */
  public void abort() {
    quietly(
        () -> {
          if (!connection.isClosed()) {
            onAbort.run();
            connection.abort(Runnable::run);
          }
        });
  }

  void onAbort(Runnable action) {
    onAbort = action;
  }

  @Override
  public void close() {
    quietly(connection::close);
  }

  private static void quietly(Work ending) {
    try {
      ending.run();
    } catch (SQLException e) {
      LoggerFactory.getLogger(Session.class).debug("the connection was already lost", e);
    }
  }
}
