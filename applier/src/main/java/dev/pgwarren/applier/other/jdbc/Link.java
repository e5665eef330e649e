package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.text.Secrets;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** One connection, in autocommit unless inside a transaction. Values are bound. */
public final class Link implements AutoCloseable {
  /** Reads the current row. */
  public interface Reader {
    void read(ResultSet row) throws SQLException;
  }

  private final Dialect dialect;
  private final Connection connection;
  private final CountDownLatch closed = new CountDownLatch(1);
  // Before any other use of the connection, the driver would read all of a result into memory.
  private final Lock reading = new ReentrantLock();
  private boolean inTransaction;

  Link(Dialect dialect, Connection connection) {
    this.dialect = dialect;
    this.connection = connection;
    dialect.idleLimit().ifPresent(limit -> Worker.start("ping", () -> ping(limit.dividedBy(5))));
  }

  // The server ends a silent session, which frees the locks of an applier whose host has vanished.
  private void ping(Duration period) throws InterruptedException, SQLException {
    while (!closed.await(period.toMillis(), TimeUnit.MILLISECONDS)) {
      if (reading.tryLock()) {
        try {
          if (!connection.isValid(0)) {
            return;
          }
        } finally {
          reading.unlock();
        }
      }
    }
  }

  Dialect dialect() {
    return dialect;
  }

  /** Runs a statement as written. */
  public void execute(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.setEscapeProcessing(false);
      statement.execute(sql);
    }
  }

  PreparedStatement prepare(String sql, @Nullable Object... values) throws SQLException {
    PreparedStatement statement = connection.prepareStatement(sql);
    for (int i = 0; i < values.length; i++) {
      statement.setObject(i + 1, values[i]);
    }
    return statement;
  }

  int update(String sql, @Nullable Object... values) throws SQLException {
    try (PreparedStatement statement = prepare(sql, values)) {
      return statement.executeUpdate();
    }
  }

  /** The rows are not held in memory, so the reader must not use the connection. */
  public void each(String sql, Reader reader, @Nullable Object... values) throws SQLException {
    reading.lock();
    try (PreparedStatement statement = prepare(sql, values)) {
      statement.setFetchSize(16);
      try (ResultSet rows = statement.executeQuery()) {
        while (rows.next()) {
          reader.read(rows);
        }
      }
    } finally {
      reading.unlock();
    }
  }

  /** The first column of each row, where it is not null. */
  public List<String> texts(String sql, @Nullable Object... values) throws SQLException {
    List<String> texts = new ArrayList<>();
    each(sql, row -> Optional.ofNullable(row.getString(1)).ifPresent(texts::add), values);
    return texts;
  }

  /** The first two columns of each row, in their order. */
  public Map<String, String> pairs(String sql, @Nullable Object... values) throws SQLException {
    Map<String, String> pairs = new LinkedHashMap<>();
    each(sql, row -> pairs.put(row.getString(1), row.getString(2)), values);
    return pairs;
  }

  void begin(boolean snapshot) throws SQLException {
    if (!inTransaction) {
      dialect.begin(this, snapshot);
      inTransaction = true;
    }
  }

  void commit() throws SQLException {
    execute("COMMIT");
    inTransaction = false;
  }

  void rollback() throws SQLException {
    if (inTransaction) {
      inTransaction = false;
      try {
        execute("ROLLBACK");
      } catch (SQLException e) {
        // SQLite has rolled back by itself, as after a full disk.
        if (!String.valueOf(e.getMessage()).contains("no transaction is active")) {
          throw e;
        }
      }
    }
  }

  /** From any thread. */
  @Override
  public void close() {
    closed.countDown();
    try {
      if (!connection.isClosed()) {
        dialect.abort(connection);
      }
    } catch (SQLException e) {
      LoggerFactory.getLogger(Link.class).debug("the connection was already lost", e);
    }
  }

  /** An error's text, without the driver's prefix or a rule's secret. */
  static String describe(SQLException error) {
    return Secrets.hide(
        String.valueOf(error.getMessage())
            .replaceFirst("^(java\\.sql\\.\\w+: )?\\(conn=\\d+\\) ", "")
            .replaceFirst("(?s)^\\[SQLITE_\\w+] .*? \\((.*)\\)$", "$1"));
  }

  /** Its cause tells {@code Retry} whether to connect again. */
  static TargetException classify(Dialect dialect, SQLException error) {
    TargetException.Kind kind =
        error instanceof ConditionException
            ? TargetException.Kind.TRANSIENT
            : dialect.classify(error);
    String text =
        describe(error)
            + (kind == TargetException.Kind.CAPACITY
                ? "\nthe transaction may be larger than the server takes; raise the limit that pgwarren check names,"
                    + " or have its tables copied with pgwarren resync"
                : "");
    return new TargetException(
        kind,
        text,
        new ConditionException(
            kind == TargetException.Kind.TRANSIENT
                ? Condition.UNREACHABLE
                : Condition.DATABASE_ERROR,
            "cannot use " + dialect.database() + ": " + text));
  }
}
