package dev.pgwarren.relay.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Nearest;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.List;

/**
 * Records the {@code exclude-columns} that hold for a database's routes: each file's, and its
 * publisher's.
 */
public final class Exclusions {
  private static final String COLUMNS =
      """
      SELECT a.attname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
      WHERE n.nspname = ? AND c.relname = ?
      """;
  private static final String RECORDED =
      "SELECT schema_name, table_name, column_name FROM pgwarren.route_exclusion";
  private static final String PUBLISHER = "publisher";
  private static final String PUBLISHED =
      """
      SELECT nspname::text COLLATE "default", relname::text COLLATE "default", unnest(pgwarren.published_columns(c.oid))
      FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid JOIN pg_namespace n ON n.oid = relnamespace
      WHERE tgnargs > 0 AND starts_with(tgname, 'pgwarren_capture_')
      """;
  // Those of another file last for as long as one of its routes does.
  private static final String REPLACE =
      """
      WITH given AS (SELECT ?::text AS origin, * FROM unnest(?::text[], ?::text[], ?::text[])),
      removed AS (
        DELETE FROM pgwarren.route_exclusion x
        WHERE (origin, schema_name, table_name, column_name) NOT IN (TABLE given)
          AND (origin = ? OR ? AND origin NOT IN (SELECT origin FROM pgwarren.route WHERE retired_at IS NULL UNION SELECT 'publisher')))
      INSERT INTO pgwarren.route_exclusion TABLE given ON CONFLICT DO NOTHING
      """;

  private Exclusions() {}

  /**
   * Refuses an exclusion that would hide nothing, because a typing error would let the values out.
   * One that is recorded already may cover a column that has been renamed or dropped since.
   */
  public static void check(Session session, List<ColumnName> excluded) throws SQLException {
    List<ColumnName> recorded =
        session.holds("SELECT to_regclass('pgwarren.route_exclusion') IS NOT NULL")
            ? session.list(RECORDED, Exclusions::column)
            : List.of();
    for (ColumnName column : excluded) {
      List<String> found = session.texts(COLUMNS, column.table().schema(), column.table().name());
      if (!found.contains(column.column()) && !recorded.contains(column)) {
        throw Failure.usage("exclude-columns names " + column + ", which does not exist")
            .hint(
                found.isEmpty()
                    ? "there is no table " + column.table()
                    : Nearest.hint(column.column(), found));
      }
    }
  }

  static void replace(Session session, String origin, List<ColumnName> excluded)
      throws SQLException {
    session.update(
        REPLACE,
        origin,
        excluded.stream().map(column -> column.table().schema()).toArray(String[]::new),
        excluded.stream().map(column -> column.table().name()).toArray(String[]::new),
        excluded.stream().map(ColumnName::column).toArray(String[]::new),
        origin,
        !origin.equals(PUBLISHER));
  }

  /**
   * Takes over what a publisher excludes, and finds the columns that all exclusions cover now. The
   * publisher's own list, where this role may read it, also names tables that it does not publish.
   */
  static void refresh(Session session) throws SQLException {
    boolean listed =
        session.holds("SELECT has_table_privilege(to_regclass('pgwarren.exclusion'), 'SELECT')");
    String query = PUBLISHED + (listed ? " UNION TABLE pgwarren.exclusion" : "");
    replace(session, PUBLISHER, session.list(query, Exclusions::column));
    session.execute("SELECT pgwarren.find_hidden_columns()");
  }

  private static ColumnName column(ResultSet row) throws SQLException {
    return new ColumnName(new TableName(row.getString(1), row.getString(2)), row.getString(3));
  }

  /** Whether something stored may still hold an excluded column. */
  static boolean awaitPurge(Session session) throws SQLException {
    return session.holds("SELECT true FROM pgwarren.route_exclusion WHERE NOT purged");
  }
}
