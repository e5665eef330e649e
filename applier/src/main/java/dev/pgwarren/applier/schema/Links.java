package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.state.ActualTable;
import dev.pgwarren.applier.state.Tracked;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.Set;
import java.util.function.LongPredicate;
import java.util.stream.Stream;

/**
 * Ties a table to its parents and to the tables that it refers to, and strikes that off its debts.
 */
record Links(Ddl ddl, Tables tables) {
  private static final String LACKING =
      """
      SELECT concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
        'COLLATE ' || nullif(attcollation, 0)::regcollation,
        CASE attgenerated WHEN '' THEN 'DEFAULT ' || expression WHEN 's' THEN 'GENERATED ALWAYS AS (' || expression || ') STORED'
          ELSE 'GENERATED ALWAYS AS (' || expression || ')' END,
        CASE WHEN attnotnull THEN 'NOT NULL' END)
      FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum), pg_get_expr(adbin, adrelid) expression
      WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped AND attname <> ALL (?)
      ORDER BY attnum
      """;

  void parents(Tracked table, Set<String> owed) throws SQLException {
    TableDefinition shape = table.shape();
    for (long id : shape.parents()) {
      Tracked parent = tables.get(id);
      if (parent == null
          || !owed.remove(Owed.parent(id))
          || tables.actualOrAbsent(table).parents().contains(parent.relation())) {
        continue;
      }
      String above = parent.shape().name().sql();
      shareColumns(parent, table);
      if (shape.bound() == null) {
        ddl.wish("ALTER TABLE " + shape.name().sql() + " INHERIT " + above);
        continue;
      }
      shareColumns(table, parent);
      String sql =
          "ALTER TABLE " + above + " ATTACH PARTITION " + shape.name().sql() + " " + shape.bound();
      SQLException error = ddl.attempt(sql);
      // Stale rows in a table that awaits its copy can be in the way.
      if (error != null
          && tables.all().values().stream()
              .allMatch(t -> t.state() == Tracked.State.READY || !t.holdsRows())) {
        throw Ddl.failure(sql, error);
      } else if (error != null) {
        owed.add(Owed.parent(id));
      }
    }
  }

  void foreignKeys(Tracked table, Set<String> owed, LongPredicate ready) throws SQLException {
    for (TablePart part : table.shape().constraints()) {
      TablePart.Target target = part.target();
      if (target == null
          || !ready.test(target.table())
          || !owed.remove(Owed.part(part))
          || tables.actualOrAbsent(table).has(part)) {
        continue;
      }
      String sql =
          "ALTER TABLE "
              + table.shape().name().sql()
              + " ADD CONSTRAINT "
              + Sql.name(part.name())
              + " "
              + part.definition();
      // Writes under session_replication_role can leave orphans on the primary too.
      if (ddl.attempt(sql) != null) {
        ddl.wish(sql + " NOT VALID");
      }
    }
  }

  // Columns that only the replica has, its own or kept ones, must be on both sides of a link.
  private void shareColumns(Tracked from, Tracked to) throws SQLException {
    String[] names =
        Stream.concat(
                tables.actualOrAbsent(to).columns().stream().map(ActualTable.Attribute::name),
                from.shape().columns().stream().map(Column::name))
            .toArray(String[]::new);
    for (String column : ddl.session().texts(LACKING, from.relation(), names)) {
      ddl.wish("ALTER TABLE " + to.shape().name().sql() + " ADD " + column);
    }
  }
}
