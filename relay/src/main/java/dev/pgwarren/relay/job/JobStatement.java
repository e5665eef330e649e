package dev.pgwarren.relay.job;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.relay.route.JobSql;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Types;
import java.util.Set;

/**
 * Runs a job's SQL. The payload is bound without a type, so that it fits an integer or jsonb column
 * as a quoted constant would, and as text where the server cannot infer one.
 */
final class JobStatement {
  // Indeterminate data type, type mismatch, ambiguous function.
  private static final Set<SqlState> NEEDS_TYPE =
      Set.of(
          SqlState.INDETERMINATE_DATATYPE, SqlState.DATATYPE_MISMATCH, SqlState.AMBIGUOUS_FUNCTION);
  private static final int FETCH_ROWS = 1000;

  private final JobSql sql;
  private int boundAs = Types.OTHER;

  JobStatement(JobSql sql) {
    this.sql = sql;
  }

  /** Runs under the savepoint named "job", to which it may roll back to try the other binding. */
  void run(Session session, String payload) throws SQLException {
    try {
      execute(session, payload, boundAs);
    } catch (SQLException e) {
      if (boundAs != Types.OTHER || !SqlState.any(e, NEEDS_TYPE)) {
        throw e;
      }
      session.execute("ROLLBACK TO job");
      execute(session, payload, Types.VARCHAR);
      boundAs = Types.VARCHAR;
    }
  }

  private void execute(Session session, String payload, int type) throws SQLException {
    try (PreparedStatement statement = prepare(session, payload, type)) {
      statement.setFetchSize(FETCH_ROWS);
      boolean hasRows = statement.execute();
      while (hasRows || statement.getLargeUpdateCount() != -1) {
        if (hasRows) {
          drain(statement.getResultSet());
        }
        hasRows = statement.getMoreResults();
      }
    }
  }

  private PreparedStatement prepare(Session session, String payload, int type) throws SQLException {
    PreparedStatement statement = session.jdbc().prepareStatement(sql.jdbc());
    for (int i = 1; i <= sql.parameters(); i++) {
      statement.setObject(i, payload, type);
    }
    return statement;
  }

  // A SELECT does its work only for the rows that are fetched.
  private static void drain(ResultSet rows) throws SQLException {
    boolean more = true;
    while (more) {
      more = rows.next();
    }
  }
}
