package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.List;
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

  void parents(TableState table, Set<String> owed) throws SQLException {
    TableDefinition shape = table.shape();
    for (long id : shape.parents()) {
      TableState parent = tables.get(id);
      if (parent == null
          || !owed.remove(Owed.parent(id))
          || tables.actualOrAbsent(table).parents().contains(parent.relation())) {
        continue;
      }
      String above = parent.shape().name().sql();
      shareColumns(parent, table);
      if (shape.bound() == null) {
        inherit(tables.actualOrAbsent(table), tables.actualOrAbsent(parent));
        continue;
      }
      shareColumns(table, parent);
      String sql =
          "ALTER TABLE " + above + " ATTACH PARTITION " + shape.name().sql() + " " + shape.bound();
      SQLException error = ddl.attempt(sql);
      // Stale rows in a table that awaits its copy can be in the way.
      if (error != null
          && tables.all().values().stream()
              .allMatch(t -> t.phase() == TableState.Phase.READY || !t.holdsRows())) {
        throw Ddl.failure(sql, error);
      } else if (error != null) {
        owed.add(Owed.parent(id));
      }
    }
  }

  void foreignKeys(TableState table, Set<String> owed, LongPredicate ready) throws SQLException {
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

  // Before PostgreSQL 18 a child may drop its parent's NOT NULL, though INHERIT demands it.
  private void inherit(ActualTable child, ActualTable parent) throws SQLException {
    String link = "ALTER TABLE " + child.name().sql() + " INHERIT " + parent.name().sql();
    List<String> loose =
        parent.columns().stream()
            .filter(ActualTable.Attribute::notNull)
            .map(ActualTable.Attribute::name)
            .filter(name -> child.column(name).filter(column -> !column.notNull()).isPresent())
            .toList();
    if (!loose.isEmpty() && !ddl.manual()) {
      // The first way fails on the parent's key, and the second on a null in the child.
      for (String way :
          List.of(
              notNull(parent, "DROP", loose) + link + "; " + notNull(parent, "SET", loose),
              notNull(child, "SET", loose) + link + "; " + notNull(child, "DROP", loose))) {
        if (ddl.attempt(way) == null) {
          return;
        }
      }
    }
    ddl.wish(link);
  }

  private static String notNull(ActualTable table, String verb, List<String> columns) {
    return columns.stream()
        .map(column -> "ALTER " + Sql.name(column) + " " + verb + " NOT NULL")
        .collect(joining(", ", "ALTER TABLE ONLY " + table.name().sql() + " ", "; "));
  }

  // Columns that only the replica has, its own or kept ones, must be on both sides of a link.
  private void shareColumns(TableState from, TableState to) throws SQLException {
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
