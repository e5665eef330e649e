package dev.pgwarren.relay.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Nearest;
import java.sql.SQLException;
import java.util.List;

/** Records a file's {@code exclude-columns} in its database. */
public final class Exclusions {
  private static final String COLUMNS =
      """
      SELECT a.attname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
      WHERE n.nspname = ? AND c.relname = ?
      """;
  private static final String RECORDED =
      "SELECT schema_name, table_name, column_name FROM pgwarren.route_exclusion";
  // Those of another file last for as long as one of its routes does.
  private static final String REPLACE =
      """
      WITH given AS (SELECT ?::text AS origin, * FROM unnest(?::text[], ?::text[], ?::text[])),
      removed AS (
        DELETE FROM pgwarren.route_exclusion x
        WHERE (origin, schema_name, table_name, column_name) NOT IN (TABLE given)
          AND (origin = ? OR origin NOT IN (SELECT origin FROM pgwarren.route WHERE retired_at IS NULL UNION SELECT 'publisher')))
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
            ? session.list(
                RECORDED,
                row ->
                    new ColumnName(
                        new TableName(row.getString(1), row.getString(2)), row.getString(3)))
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
        origin);
  }

  /** Whether something stored may still hold an excluded column. */
  static boolean awaitPurge(Session session) throws SQLException {
    return session.holds("SELECT true FROM pgwarren.route_exclusion WHERE NOT purged");
  }
}
