package dev.pgwarren.e2e.hostile;

import dev.pgwarren.e2e.harness.AnyDateStyle;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.io.StringReader;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.SQLWarning;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import org.postgresql.core.BaseConnection;
import org.postgresql.core.TransactionState;

/** An application's session, which notes all that it can see of each step. */
final class Writer implements AutoCloseable {
  private final Connection connection;

  /** The counts, rows and notices of a step, or its error. */
  record Outcome(boolean failed, List<String> seen) {}

  Writer(Db db) throws SQLException {
    Properties properties = new Properties();
    properties.setProperty("preferQueryMode", "simple");
    properties.setProperty("sslmode", "disable");
    properties.setProperty("gssEncMode", "disable");
    properties.setProperty("socketFactory", AnyDateStyle.class.getName());
    properties.setProperty("socketTimeout", "120");
    connection = DriverManager.getConnection(db.jdbcUrl(), properties);
    // Capture would load the language, whose settings are not checked until then.
    run("DO 'BEGIN END'");
  }

  Outcome run(String step) {
    List<String> seen = new ArrayList<>();
    try {
      if (Round.isCopy(step)) {
        String[] parts = step.split("\n", 2);
        StringReader rows = new StringReader(parts[1].substring(0, parts[1].length() - 2));
        seen.add("count " + driver().getCopyAPI().copyIn(parts[0], rows));
      } else if (step.startsWith("PREPARE TRANSACTION")) {
        // Its COMMIT PREPARED is in the same step, so that no shrinking leaves the locks held.
        for (String sql : step.split("; ")) {
          execute(sql, seen);
        }
      } else {
        execute(step, seen);
      }
      return new Outcome(false, seen);
    } catch (SQLException e) {
      if (String.valueOf(e.getSQLState()).startsWith("08")) {
        throw new AssertionError("the session ended or hung in: " + step, e);
      }
      String message = String.valueOf(e.getMessage()).lines().findFirst().orElse("");
      return new Outcome(true, List.of(e.getSQLState() + " " + message));
    } catch (IOException e) {
      throw new AssertionError(e);
    }
  }

  boolean inTransaction() {
    return driver().getTransactionState() != TransactionState.IDLE;
  }

  List<String> query(String sql) {
    try {
      return Db.rows(connection, sql);
    } catch (SQLException e) {
      throw new AssertionError(sql, e);
    }
  }

  @Override
  public void close() throws SQLException {
    connection.close();
  }

  private BaseConnection driver() {
    return (BaseConnection) connection;
  }

  private void execute(String sql, List<String> seen) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.setEscapeProcessing(false);
      for (boolean rows = statement.execute(sql);
          rows || statement.getUpdateCount() >= 0;
          rows = statement.getMoreResults()) {
        if (!rows) {
          seen.add("count " + statement.getUpdateCount());
          continue;
        }
        ResultSet result = statement.getResultSet();
        while (result.next()) {
          List<String> row = new ArrayList<>();
          for (int i = 1; i <= result.getMetaData().getColumnCount(); i++) {
            row.add(String.valueOf(result.getString(i)));
          }
          seen.add(row.toString());
        }
      }
      for (SQLWarning w = statement.getWarnings(); w != null; w = w.getNextWarning()) {
        seen.add("notice " + w.getMessage());
      }
    }
  }
}
