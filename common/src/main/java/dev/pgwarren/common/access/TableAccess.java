package dev.pgwarren.common.access;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.io.IOException;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;

/**
 * Runs the queries on one table so that no {@link OwnersCode} gets this session's rights.
 *
 * <p>Such a table's query becomes a view, which reads with this session's privileges, and is
 * planned and run inside a {@code SECURITY DEFINER} function of the table's owner. Unlike {@code
 * SET ROLE}, that cannot be undone from within. Both are temporary and never committed, so no other
 * session can alter them.
 *
 * @param owner the role to run them as; null where the table has no such code
 */
public record TableAccess(Session session, @Nullable String owner) {
  private static final String AS_OWNER =
      """
      CREATE TEMP VIEW pgwarren_query AS %1$s;
      GRANT SELECT ON pg_temp.pgwarren_query TO %2$s;
      CREATE FUNCTION pg_temp.pgwarren_rows() RETURNS SETOF pg_temp.pgwarren_query LANGUAGE sql STABLE SECURITY DEFINER
        AS 'SELECT pgwarren_row FROM pg_temp.pgwarren_query pgwarren_row';
      ALTER FUNCTION pg_temp.pgwarren_rows() OWNER TO %2$s;
      """;

  // In the select list, a function's rows are not gathered first.
  private static final String ROWS =
      "SELECT (r).* FROM (SELECT pg_temp.pgwarren_rows() OFFSET 0) returned (r)";

  /** Runs the text that it is given in place of the query, and nothing else. */
  public interface Use<T> {
    T run(String query) throws SQLException, IOException, InterruptedException;
  }

  public boolean asOwner() {
    return owner != null;
  }

  /** Inside a transaction. The search path is {@code pg_catalog} unless {@code path} gives one. */
  public <T> T query(String sql, @Nullable String path, Use<T> use)
      throws SQLException, IOException, InterruptedException {
    T result;
    try {
      session.execute(
          "SAVEPOINT one_query;"
              + (owner == null ? "" : AS_OWNER.formatted(sql, Sql.name(owner)))
              + "SET LOCAL transaction_read_only = on; SET LOCAL constraint_exclusion = off"
              + (path == null ? "" : "; SET LOCAL search_path = " + path));
      result = use.run(owner == null ? sql : ROWS);
    } catch (SQLException e) {
      if (!session.jdbc().isClosed()) {
        undo();
      }
      throw e;
    }
    undo();
    return result;
  }

  public <T> T query(String sql, Use<T> use)
      throws SQLException, IOException, InterruptedException {
    return query(sql, null, use);
  }

  // The owner's code could have changed settings, or replaced the driver's prepared statements.
  private void undo() throws SQLException {
    session.execute(
        "ROLLBACK TO one_query; RELEASE one_query" + (asOwner() ? "; DEALLOCATE ALL" : ""));
  }
}
