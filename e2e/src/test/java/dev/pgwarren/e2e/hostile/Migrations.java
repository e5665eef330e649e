package dev.pgwarren.e2e.hostile;

import dev.pgwarren.e2e.hostile.Table.Column;

/** DDL, which the generator puts among the writes of a transaction. */
final class Migrations {
  private final Draft draft;
  private final Schema schema;
  private final Writes writes;

  Migrations(Draft draft, Schema schema, Writes writes) {
    this.draft = draft;
    this.schema = schema;
    this.writes = writes;
  }

  /** What the stream mostly follows with no copy. */
  void light() {
    Table table = draft.table();
    Column column = draft.pick(table.columns());
    String name = column.name();
    String key = column.type().equals(Values.UNORDERED) ? table.handle() : name;
    switch (draft.number(15)) {
      case 0, 1 -> alter(table, "ADD " + schema.columnName() + " " + schema.typeAndDefault());
      case 2 -> dropColumn(table);
      case 3 -> alter(table, "RENAME " + name + " TO " + schema.columnName());
      case 4 -> alter(table, "RENAME TO " + schema.tableName());
      case 5 ->
          alter(
              table,
              "ALTER %s %s"
                  .formatted(
                      name,
                      draft.pick(
                          "SET DEFAULT " + writes.literal(column),
                          "DROP DEFAULT",
                          "SET NOT NULL",
                          "DROP EXPRESSION",
                          "DROP IDENTITY",
                          "SET STORAGE EXTERNAL")));
      case 6 ->
          alter(
              table,
              "ADD %s (%s)"
                  .formatted(draft.pick("PRIMARY KEY", "UNIQUE"), draft.pick(table.handle(), key)));
      case 7 ->
          alter(
              table,
              "DROP CONSTRAINT %s CASCADE"
                  .formatted(
                      draft.any(
                          "SELECT quote_ident(conname) FROM pg_constraint WHERE contype <> 'n' AND conrelid = %s::regclass ORDER BY 1"
                              .formatted(Values.literal(table.name())))));
      case 8 ->
          alter(
              table,
              "ADD CHECK (%s <> %d)%s"
                  .formatted(table.handle(), draft.number(24), draft.maybe(2, " NOT VALID")));
      case 9 ->
          draft.ddl(
              "CREATE %sINDEX ON %s (%s)%s"
                  .formatted(
                      draft.maybe(2, "UNIQUE "),
                      table.name(),
                      key,
                      draft.maybe(2, " WHERE " + writes.where(table))));
      case 10 -> draft.ddl("ALTER TYPE grade ADD VALUE 'added'" + draft.maybe(2, " BEFORE 'A'"));
      case 11 -> schema.table();
      case 12 -> {
        if (draft.tables().size() > 1 && (table.child() || draft.oneIn(2))) {
          draft.ddl("DROP TABLE " + table.name() + " CASCADE");
        }
      }
      case 13 -> repartition(table);
      default -> draft.ddl("CLUSTER " + table.name() + " USING " + anyIndex(table));
    }
  }

  /** What changes rows without firing a trigger, or leaves a name with another owner. */
  void heavy() {
    Table table = draft.table();
    Column column = draft.pick(table.columns());
    String name = column.name();
    switch (draft.number(14)) {
      case 0 -> {
        Column next = new Column(name, schema.type(), true, false);
        alter(
            table, "ALTER %s TYPE %s USING %s".formatted(name, next.type(), writes.literal(next)));
      }
      case 1 ->
          alter(
              table,
              draft.oneIn(2)
                  ? "ALTER %s TYPE %s".formatted(name, draft.pick("text", schema.type()))
                  : "ALTER %1$s TYPE int USING %1$s + 1".formatted(table.handle()));
      case 2 ->
          alter(
              table,
              "ADD %s %s"
                  .formatted(draft.name("c"), draft.pick("bigserial", schema.generated(name))));
      case 3 -> {
        alter(table, "DROP " + name);
        alter(table, "ADD " + name + " " + schema.typeAndDefault());
      }
      case 4 -> {
        String other = draft.table().name();
        String spare = schema.tableName();
        alter(table, "RENAME TO " + spare);
        draft.ddl("ALTER TABLE " + other + " RENAME TO " + table.name());
        draft.ddl("ALTER TABLE " + spare + " RENAME TO " + other);
      }
      case 5 -> around(table, "DISABLE TRIGGER USER", "ENABLE TRIGGER USER");
      case 6 ->
          draft.ddl(
              "CREATE TABLE %s AS SELECT * FROM %s WHERE %s"
                  .formatted(schema.tableName(), table.name(), writes.where(table)));
      case 7 ->
          draft.ddl(
              draft.pick(
                  "ALTER TYPE grade RENAME VALUE 'two words' TO 'renamed'",
                  "ALTER TYPE pair ADD ATTRIBUTE extra int",
                  "ALTER TYPE pair DROP ATTRIBUTE extra",
                  "ALTER TYPE pair DROP ATTRIBUTE s",
                  "ALTER DOMAIN positive SET DEFAULT 7",
                  "ALTER DOMAIN positive ADD CHECK (VALUE <> 2) NOT VALID"));
      case 8 -> schema.child(table.name());
      case 9 -> alter(table, "NO INHERIT " + parentOf(table));
      case 10 -> alter(table, "SET " + draft.pick("LOGGED", "UNLOGGED"));
      case 11 -> draft.ddl("VACUUM FULL " + table.name());
      case 12 -> {
        if (alter(table, "SET SCHEMA not_hostile")) {
          draft.write(writes.statement(table, "not_hostile." + table.name()));
          draft.ddl("ALTER TABLE not_hostile." + table.name() + " SET SCHEMA hostile");
        }
      }
      default -> alter(table, "ALTER %s SET EXPRESSION AS (%s)".formatted(name, "NULL"));
    }
  }

  /** Writes through a parent, or to a child, that the table has only for the moment. */
  void briefLink() {
    Table table = draft.table();
    String place = draft.pick("not_hostile.", "not_hostile.", "hostile.");
    String other = place + draft.name("brief");
    switch (draft.number(5)) {
      case 0, 1 -> {
        draft.ddl("CREATE TABLE " + other + " ()");
        alter(table, "INHERIT " + other);
        // With no column to choose by, the place in the table does.
        draft.write("DELETE FROM " + other + " WHERE ctid < '(0," + (2 + draft.number(20)) + ")'");
        alter(table, "NO INHERIT " + other);
      }
      case 2 -> {
        draft.ddl("CREATE TABLE %s (LIKE %s INCLUDING GENERATED)".formatted(other, table.name()));
        alter(table, "INHERIT " + other);
        draft.write(writes.statement(table, other));
        alter(table, "NO INHERIT " + other);
      }
      case 3 -> {
        other = draft.oneIn(3) ? "pg_temp." + draft.name("brief") : other;
        draft.ddl("CREATE TABLE %s () INHERITS (%s)".formatted(other, table.name()));
        draft.write(writes.insert(table, other));
        draft.write(writes.statement(table));
      }
      default -> {
        draft.ddl(
            "CREATE TABLE %s (LIKE %s INCLUDING GENERATED) PARTITION BY RANGE (%s)"
                .formatted(other, table.name(), table.handle()));
        draft.ddl("ALTER TABLE %s ATTACH PARTITION %s DEFAULT".formatted(other, table.name()));
        draft.write(writes.statement(table, other));
        draft.write(writes.statement(table));
        draft.ddl("ALTER TABLE %s DETACH PARTITION %s".formatted(other, table.name()));
      }
    }
    draft.ddl("DROP TABLE " + other + " CASCADE");
  }

  private void dropColumn(Table table) {
    if (table.columns().size() > 2) {
      alter(table, "DROP " + draft.pick(table.columns()).name() + " CASCADE");
    }
  }

  private void repartition(Table table) {
    String[] bounds = {
      "DEFAULT", "FOR VALUES FROM (8) TO (16)", "FOR VALUES FROM (MINVALUE) TO (8)"
    };
    if (table.partitioned()) {
      schema.partition(table.name(), draft.pick(bounds));
      return;
    }
    String parent = parentOf(table);
    if (draft.ddl("ALTER TABLE %s DETACH PARTITION %s".formatted(parent, table.name()))) {
      writes.any(table);
      for (int i = draft.number(2); i < bounds.length; i++) {
        draft.ddl(
            "ALTER TABLE %s ATTACH PARTITION %s %s".formatted(parent, table.name(), bounds[i]));
      }
    }
  }

  private void around(Table table, String before, String after) {
    if (alter(table, before)) {
      writes.any(table);
      alter(table, after);
    }
  }

  private String parentOf(Table table) {
    return draft.any(
        "SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = %s::regclass ORDER BY inhseqno"
            .formatted(Values.literal(table.name())));
  }

  private String anyIndex(Table table) {
    return draft.any(
        "SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = %s::regclass ORDER BY 1"
            .formatted(Values.literal(table.name())));
  }

  private boolean alter(Table table, String action) {
    return draft.ddl("ALTER TABLE " + table.name() + " " + action);
  }
}
