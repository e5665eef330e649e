package dev.pgwarren.e2e.hostile;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A table as the catalog has it just now. Names are quoted where they need it. */
record Table(String name, boolean partitioned, boolean child, List<Column> columns) {
  private static final String COLUMNS =
      """
      SELECT quote_ident(relname), relkind = 'p', EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid),
        quote_ident(attname), format_type(atttypid, -1), attgenerated = '' AND attidentity <> 'a',
        EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p' AND attnum = ANY (conkey))
      FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
      WHERE relnamespace = current_schema::regnamespace AND relkind IN ('r', 'p') ORDER BY relname, attnum
      """;

  record Column(String name, String type, boolean writable, boolean key) {}

  static List<Table> read(Writer session) {
    Map<String, Table> tables = new LinkedHashMap<>();
    for (String row : session.query(COLUMNS)) {
      String[] f = row.split("\\|");
      tables
          .computeIfAbsent(
              f[0], name -> new Table(name, f[1].equals("t"), f[2].equals("t"), new ArrayList<>()))
          .columns()
          .add(new Column(f[3], f[4], f[5].equals("t"), f[6].equals("t")));
    }
    return List.copyOf(tables.values());
  }

  /** A small number by which statements choose rows: the first integer column, if there is one. */
  String handle() {
    return columns.stream()
        .filter(column -> column.type().equals("integer"))
        .map(Column::name)
        .findFirst()
        .orElse("0");
  }

  List<Column> writable() {
    return columns.stream().filter(Column::writable).toList();
  }

  List<String> key() {
    return columns.stream().filter(Column::key).map(Column::name).toList();
  }

  /** For code that may run under any {@code search_path}. */
  String qualified() {
    return Round.SCHEMA + "." + name;
  }
}
