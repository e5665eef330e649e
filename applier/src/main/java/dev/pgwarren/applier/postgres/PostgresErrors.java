package dev.pgwarren.applier.postgres;

import dev.pgwarren.applier.postgres.write.RowErrors;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import java.io.IOException;
import java.sql.SQLException;
import org.postgresql.util.PSQLException;
import org.postgresql.util.ServerErrorMessage;

/** Turns PostgreSQL's errors into a {@link TargetException} of the right kind. */
final class PostgresErrors {
  interface Query<T> {
    T run() throws SQLException;
  }

  interface Work<T> {
    T run() throws SQLException, IOException, InterruptedException;
  }

  private PostgresErrors() {}

  static void run(Session.Work work) {
    try {
      work.run();
    } catch (SQLException e) {
      throw classify(e);
    }
  }

  static <T> T call(Query<T> query) {
    try {
      return query.run();
    } catch (SQLException e) {
      throw classify(e);
    }
  }

  static <T> T transfer(Work<T> work) throws IOException, InterruptedException {
    try {
      return work.run();
    } catch (SQLException e) {
      throw classify(e);
    }
  }

  static TargetException classify(SQLException error) {
    String text = Faults.describe(error);
    // The server's hint names the setting in every language.
    if (SqlState.OUT_OF_MEMORY.is(error) && hint(error).contains("max_locks_per_transaction")) {
      return new TargetException(
          TargetException.Kind.CAPACITY,
          text + "; raise the replica's max_locks_per_transaction",
          error);
    } else if (Faults.isTransient(error)) {
      return new TargetException(TargetException.Kind.TRANSIENT, text, error);
    }
    return new TargetException(
        RowErrors.blamesRow(error) ? TargetException.Kind.ROW : TargetException.Kind.PERMANENT,
        text,
        error);
  }

  private static String hint(SQLException error) {
    ServerErrorMessage server =
        error instanceof PSQLException sent ? sent.getServerErrorMessage() : null;
    return server == null ? "" : String.valueOf(server.getHint());
  }
}
