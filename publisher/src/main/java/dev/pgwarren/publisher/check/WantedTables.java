package dev.pgwarren.publisher.check;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.capture.Allowlist;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The relations that patterns select, read from the system catalogs so that it needs no install.
 */
final class WantedTables {
  private static final String TABLES =
      """
      SELECT c.oid, n.nspname, c.relname, pg_get_partkeydef(c.oid), pg_get_expr(c.relpartbound, c.oid),
        ARRAY(SELECT inhparent::bigint FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
        ARRAY(SELECT unnest(conkey)::int FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p')
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.oid = ANY (?::oid[]) AND c.relkind <> 'S'
      """;
  private static final String COLUMNS =
      """
      SELECT attrelid, attnum, attname, format_type(atttypid, atttypmod), atttypid, atttypmod, attnotnull,
        CASE attgenerated WHEN 's' THEN 'STORED' WHEN 'v' THEN 'VIRTUAL' END,
        ARRAY(
          SELECT DISTINCT refobjsubid FROM pg_depend
          WHERE attgenerated <> '' AND refclassid = 'pg_class'::regclass AND refobjid = attrelid AND refobjsubid NOT IN (0, attnum)
            AND (classid = 'pg_attrdef'::regclass AND objid IN (SELECT oid FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum))
              OR classid = 'pg_class'::regclass AND objid = attrelid AND objsubid = attnum))
      FROM pg_attribute WHERE attrelid = ANY (?::oid[]) AND attnum > 0 AND NOT attisdropped ORDER BY 1, 2
      """;

  private static final String FOREIGN_KEYS =
      """
      SELECT conrelid, oid, conname, conkey::int[], confrelid, confrelid::regclass::text, confkey::int[],
        pg_get_constraintdef(oid)
      FROM pg_constraint WHERE conrelid = ANY (?::oid[]) AND contype = 'f'
      """;
  // From each table down to its defaults, constraints and indexes, and on to all that they use.
  private static final String NEEDS =
      """
      WITH RECURSIVE used (rel, class, id) AS (
        SELECT rel, 'pg_class'::regclass::oid, rel FROM unnest(?::oid[]) rel
        UNION
        SELECT rel, next.* FROM used, LATERAL (
          SELECT refclassid, refobjid FROM pg_depend
          WHERE classid = class AND objid = id AND deptype IN ('n', 'i', 'e') AND refclassid <> 'pg_class'::regclass
          UNION ALL
          SELECT classid, objid FROM pg_depend WHERE refclassid = class AND refobjid = id AND deptype IN ('a', 'i')
            AND classid = ANY ('{pg_attrdef, pg_constraint, pg_class}'::regclass[])) next),
      own AS (
        SELECT * FROM used WHERE id >= 16384
          AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = class AND objid = id AND deptype = 'e'))
      SELECT rel, 'extension', extname FROM used JOIN pg_extension e ON class = e.tableoid AND id = e.oid
      UNION SELECT rel, 'collation', collname FROM used JOIN pg_collation c ON class = c.tableoid AND id = c.oid
        WHERE collnamespace = 'pg_catalog'::regnamespace
      UNION SELECT rel, 'type', typname FROM own JOIN pg_attribute ON class = 'pg_class'::regclass AND attrelid = id
        JOIN pg_type t ON t.oid = atttypid WHERE t.oid < 16384 AND attnum > 0
      UNION SELECT rel, 'language', lanname FROM own JOIN pg_proc p ON class = p.tableoid AND id = p.oid
        JOIN pg_language l ON l.oid = prolang WHERE NOT lanpltrusted
          AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = class AND objid = id AND deptype = 'i')
      UNION SELECT rel, 'schema', nspname FROM own JOIN pg_depend d ON classid = class AND objid = id
        JOIN pg_namespace n ON refclassid = n.tableoid AND refobjid = n.oid WHERE class <> 'pg_class'::regclass AND class <> 'pg_extension'::regclass
      """;

  private final Session session;
  private final long[] ids;

  private WantedTables(Session session, long[] ids) {
    this.session = session;
    this.ids = ids;
  }

  long[] ids() {
    return ids;
  }

  static WantedTables of(Session session, List<TablePatterns.Pattern> patterns)
      throws SQLException {
    return new WantedTables(session, Allowlist.select(session, patterns));
  }

  List<PrimaryOutline.Need> needs() throws SQLException {
    return session.list(
        NEEDS,
        row -> new PrimaryOutline.Need(row.getLong(1), row.getString(2), row.getString(3)),
        (Object) ids);
  }

  /** The tables with their columns and keys, which is enough to try a replica's rules. */
  Catalog outline(List<ColumnName> excluded) throws SQLException {
    Map<Long, List<Column>> columns = new HashMap<>();
    session.list(
        COLUMNS,
        row -> columns.computeIfAbsent(row.getLong(1), id -> new ArrayList<>()).add(column(row)),
        (Object) ids);
    Map<Long, List<TablePart>> keys = new HashMap<>();
    session.list(
        FOREIGN_KEYS,
        row -> keys.computeIfAbsent(row.getLong(1), id -> new ArrayList<>()).add(foreignKey(row)),
        (Object) ids);
    Map<String, Definition> tables = new HashMap<>();
    for (TableDefinition table :
        session.list(
            TABLES,
            row ->
                table(
                    row,
                    columns.getOrDefault(row.getLong(1), List.of()),
                    keys.getOrDefault(row.getLong(1), List.of()),
                    excluded),
            (Object) ids)) {
      tables.put(Catalog.tableKey(table.id()), table);
    }
    return Catalog.EMPTY.with(tables);
  }

  private static TablePart foreignKey(ResultSet row) throws SQLException {
    return new TablePart(
        row.getLong(2),
        row.getString(3),
        TablePart.Kind.FOREIGN_KEY,
        row.getString(8),
        List.of((Integer[]) row.getArray(4).getArray()),
        new TablePart.Target(
            row.getLong(5), row.getString(6), List.of((Integer[]) row.getArray(7).getArray())));
  }

  private static Column column(ResultSet row) throws SQLException {
    return new Column(
        row.getInt(2),
        row.getString(3),
        row.getString(4),
        row.getLong(5),
        row.getInt(6),
        null,
        row.getBoolean(7),
        null,
        0,
        List.of((Integer[]) row.getArray(9).getArray()),
        row.getString(8),
        null,
        null);
  }

  private static TableDefinition table(
      ResultSet row, List<Column> columns, List<TablePart> foreignKeys, List<ColumnName> excluded)
      throws SQLException {
    TableName name = new TableName(row.getString(2), row.getString(3));
    List<Integer> key = List.of((Integer[]) row.getArray(7).getArray());
    List<Column> shown =
        columns.stream()
            .filter(
                c -> key.contains(c.number()) || !excluded.contains(new ColumnName(name, c.name())))
            .toList();
    return new TableDefinition(
        row.getLong(1),
        name,
        row.getString(4),
        row.getString(5),
        List.of((Long[]) row.getArray(6).getArray()),
        shown,
        shown.size() < columns.size(),
        key,
        foreignKeys,
        List.of(),
        List.of(),
        0,
        false);
  }
}
