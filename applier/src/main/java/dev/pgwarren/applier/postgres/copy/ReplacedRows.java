package dev.pgwarren.applier.postgres.copy;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TextForm;
import java.sql.SQLException;
import java.util.List;

/** Keeps the rows that a repair is about to delete or overwrite, in the repair's transaction. */
final class ReplacedRows {
  // With the replica's own columns, which a repair resets.
  private static final String COLUMNS =
      """
      SELECT attname FROM pg_attribute
      WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v'
        AND has_column_privilege(attrelid, attnum, 'SELECT')
      ORDER BY attnum
      """;
  private static final String KEEP =
      """
      INSERT INTO pgwarren.skipped_row (stream, table_name, op, row_data, reason)
      SELECT ?, ?, ?, pg_catalog.json_object(?::text[], ARRAY[%s]::text[]), CASE WHEN ? AND d.overwritten THEN ? ELSE ? END
      FROM ONLY %s r JOIN (
        SELECT extra, count(missing) OVER (PARTITION BY key) > 0 AS overwritten FROM pg_temp.pgwarren_difference) d
        ON r.ctid = d.extra
      WHERE r.ctid = ANY (ARRAY(SELECT extra FROM pg_temp.pgwarren_difference WHERE extra IS NOT NULL))
      """;

  private ReplacedRows() {}

  /** They are the extra rows of {@link TableComparison}'s table of differences. */
  static void keep(Session session, String stream, TableState table, boolean keyed)
      throws SQLException {
    TableName name = table.shape().name();
    List<String> columns = session.texts(COLUMNS, table.relation());
    String values =
        columns.stream()
            .map(column -> TextForm.output("r." + Sql.name(column)))
            .collect(joining(", "));
    session.update(
        KEEP.formatted(values, name.sql()),
        stream,
        name.toString(),
        ComparisonScope.REPAIR,
        columns.toArray(String[]::new),
        keyed,
        ComparisonScope.OVERWRITTEN,
        ComparisonScope.DELETED);
  }
}
