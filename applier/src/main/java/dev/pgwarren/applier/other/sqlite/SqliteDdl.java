package dev.pgwarren.applier.other.sqlite;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.TableChange;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.other.jdbc.Dialect;
import dev.pgwarren.applier.other.jdbc.Link;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Changes one table. Each statement runs at once, so the next can look at its result. */
record SqliteDdl(Sqlite sqlite, Dialect.Statements statements, String table) {
  void create(FlatTable flat) throws SQLException {
    run(
        creation(
            table,
            flat.fields().stream()
                .map(field -> declaration(field.name(), sqlite.type(field.type()), field.notNull()))
                .toList(),
            flat.fields(flat.key()).stream().map(FlatTable.Field::name).toList()));
  }

  void alter(Link link, TableChange change) throws SQLException {
    String alter = "ALTER TABLE " + sqlite.quote(table);
    for (FlatTable.Index index : change.droppedIndexes()) {
      run("DROP INDEX IF EXISTS " + sqlite.quote(index.name()));
    }
    Map<FlatTable.Field, FlatTable.Field> changed = change.changed();
    Map<String, String> types = new HashMap<>();
    changed.forEach(
        (was, is) -> {
          if (!sqlite.type(was.type()).equals(sqlite.type(is.type()))) {
            types.put(FlatTable.folded(was.name()), sqlite.type(is.type()));
          }
        });
    if (change.rekeyed() || !types.isEmpty()) {
      rebuild(
          link,
          types,
          change.rekeyed()
              ? change.from().fields(change.to().key()).stream().map(FlatTable.Field::name).toList()
              : null);
    }
    // By way of other names, as two columns may trade theirs. A table cannot lose its last column.
    List<FlatTable.Field> moving = new ArrayList<>(change.dropped());
    changed.forEach(
        (was, is) -> moving.addAll(was.name().equals(is.name()) ? List.of() : List.of(was)));
    for (FlatTable.Field was : moving) {
      run(alter + " RENAME " + sqlite.quote(was.name()) + " TO " + aside(was));
    }
    for (FlatTable.Field field : change.added()) {
      String fill = change.fills().get(field.number());
      run(
          alter
              + " ADD "
              + declaration(field.name(), sqlite.type(field.type()), false)
              + (fill == null ? "" : " DEFAULT " + literal(field.type(), fill)));
    }
    for (FlatTable.Field was : change.dropped()) {
      run(alter + " DROP " + aside(was));
    }
    for (Map.Entry<FlatTable.Field, FlatTable.Field> field : changed.entrySet()) {
      String name = sqlite.quote(field.getValue().name());
      if (moving.contains(field.getKey())) {
        run(alter + " RENAME " + aside(field.getKey()) + " TO " + name);
      }
      if (field.getKey().notNull() != field.getValue().notNull()) {
        optional(
            alter
                + " ALTER COLUMN "
                + name
                + (field.getValue().notNull() ? " SET" : " DROP")
                + " NOT NULL");
      }
    }
    for (FlatTable.Index index : change.addedIndexes()) {
      optional(
          "CREATE INDEX %s ON %s (%s)"
              .formatted(
                  sqlite.quote(index.name()),
                  sqlite.quote(table),
                  names(
                      change.to().fields(index.fields()).stream()
                          .map(FlatTable.Field::name)
                          .toList())));
    }
  }

  // SQLite changes neither a key nor a type in place. With no new key, the present one stays.
  private void rebuild(Link link, Map<String, String> types, @Nullable List<String> key)
      throws SQLException {
    List<String> columns = new ArrayList<>();
    List<String> declarations = new ArrayList<>();
    link.each(
        "SELECT name, type, `notnull`, dflt_value FROM pragma_table_info(?)",
        row -> {
          columns.add(row.getString(1));
          String type = types.getOrDefault(FlatTable.folded(row.getString(1)), row.getString(2));
          declarations.add(
              declaration(row.getString(1), type, row.getBoolean(3))
                  + (row.getString(4) == null ? "" : " DEFAULT (" + row.getString(4) + ")"));
        },
        table);
    List<String> parts =
        link.texts(
            "SELECT sql FROM sqlite_schema WHERE tbl_name = ? COLLATE NOCASE AND type <> 'table'",
            table);
    run(
        creation(
            "pgwarren_rebuilt",
            declarations,
            key == null
                ? link.texts(
                    "SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk", table)
                : key));
    run("INSERT INTO pgwarren_rebuilt SELECT " + names(columns) + " FROM " + sqlite.quote(table));
    run("DROP TABLE " + sqlite.quote(table));
    // Otherwise the views on the table, which name what is missing just now, would stop this.
    link.execute("PRAGMA legacy_alter_table = ON");
    try {
      run("ALTER TABLE pgwarren_rebuilt RENAME TO " + sqlite.quote(table));
    } finally {
      link.execute("PRAGMA legacy_alter_table = OFF");
    }
    for (String part : parts) {
      run(part);
    }
  }

  private String creation(String name, List<String> declarations, List<String> key) {
    return "CREATE TABLE %s (%s%s)"
        .formatted(
            sqlite.quote(name),
            String.join(", ", declarations),
            key.isEmpty() ? "" : ", PRIMARY KEY (" + names(key) + ")");
  }

  private String declaration(String name, String type, boolean notNull) {
    return (sqlite.quote(name) + " " + type).strip() + (notNull ? " NOT NULL" : "");
  }

  private static String literal(ValueType type, String value) {
    if (type.integer() || type.decimal() || type.kind() == ValueType.Kind.DOUBLE) {
      return value;
    }
    return (type.kind() == ValueType.Kind.BYTES ? "x'" : "'") + value.replace("'", "''") + "'";
  }

  private static String aside(FlatTable.Field field) {
    return "_pgwarren_" + Integer.toHexString(field.number());
  }

  private String names(List<String> names) {
    return names.stream().map(sqlite::quote).collect(joining(", "));
  }

  private void run(String sql) throws SQLException {
    statements.add(Dialect.Ddl.required(table, sql));
  }

  private void optional(String sql) throws SQLException {
    statements.add(Dialect.Ddl.optional(table, sql));
  }
}
