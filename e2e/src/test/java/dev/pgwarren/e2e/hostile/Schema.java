package dev.pgwarren.e2e.hostile;

import java.util.ArrayList;
import java.util.List;

/** Creates types, casts and tables. */
final class Schema {
  private static final List<String> TYPES =
      List.of(
          "CREATE TYPE grade AS ENUM ('a', 'A', 'other', 'two words', 'NULL')",
          "CREATE TYPE pair AS (n int, s text)",
          "CREATE TYPE nest AS (g grade, p pair, a int[])",
          "CREATE TYPE span AS RANGE (subtype = numeric)",
          "CREATE DOMAIN positive AS int CHECK (VALUE > 0)",
          "CREATE DOMAIN required AS text NOT NULL DEFAULT 'none'",
          "CREATE DOMAIN graded AS grade DEFAULT 'other'",
          "CREATE DOMAIN numbers AS int[] CHECK (cardinality(VALUE) < 3)",
          "CREATE DOMAIN paired AS pair",
          "CREATE DOMAIN short AS varchar(3)");

  // Some are the aliases and variables that a trigger or a generated statement would choose.
  private static final List<String> COLUMN_NAMES =
      List.of(
          "r",
          "o",
          "t",
          "v",
          "n",
          "new",
          "old",
          "names",
          "segment",
          "key",
          "new_table",
          "found",
          "\"select\"",
          "\"Two Words\"",
          "\"a\"\"b\"",
          "\"it's\"",
          "\"é,(\"",
          "\"?\"",
          "\"%s\"");

  private final Draft draft;

  Schema(Draft draft) {
    this.draft = draft;
  }

  void types() {
    TYPES.forEach(draft::ddl);
  }

  /** A cast that changes every value, or fails, so that whatever calls it is found out. */
  void cast() {
    String type = draft.pick("grade", "grade", "pair", "nest", "span", "grade[]", "pair[]");
    String other =
        type.endsWith("[]")
            ? draft.pick("text", "text[]")
            : draft.pick("text", "text", "text", "character varying", "json", "jsonb");
    boolean inward = draft.oneIn(2);
    String from = inward ? other : type;
    String to = inward ? type : other;
    String function = draft.name("cast");
    String body =
        draft.oneIn(4)
            ? "BEGIN RAISE 'the cast was called'; END"
            : "BEGIN RETURN %s::%s%s; END"
                .formatted(Values.literal(Values.of(to).get(0)), inward ? "hostile." : "", to);
    draft.ddl(
        "CREATE FUNCTION %s(%s) RETURNS %s LANGUAGE plpgsql IMMUTABLE AS %s"
            .formatted(function, from, to, draft.quoted(body)));
    draft.ddl(
        "CREATE CAST (%s AS %s) WITH FUNCTION %s(%s)%s"
            .formatted(from, to, function, from, draft.pick("", " AS ASSIGNMENT", " AS IMPLICIT")));
  }

  void table() {
    String name = tableName();
    List<String> parts = new ArrayList<>();
    parts.add(
        "id int"
            + draft.maybe(5, " GENERATED " + draft.pick("ALWAYS", "BY DEFAULT") + " AS IDENTITY"));
    String second = columnName();
    String secondType = typeAndDefault();
    String key = secondType.startsWith(Values.UNORDERED) ? "id" : second;
    parts.add(second + " " + secondType);
    for (int i = draft.number(4); i > 0; i--) {
      parts.add(columnName() + " " + typeAndDefault());
    }
    if (draft.has(Feature.GENERATED_COLUMNS) && draft.oneIn(2)) {
      parts.add(draft.name("g") + " " + generated(second));
    }
    switch (draft.number(10)) {
      case 0, 1, 2, 3 -> parts.add("PRIMARY KEY (id)");
      case 4 -> parts.add("PRIMARY KEY (id)" + deferrable());
      case 5 -> parts.add("PRIMARY KEY (" + key + draft.maybe(2, ", id") + ")");
      case 6 -> parts.add("UNIQUE" + draft.maybe(3, " NULLS NOT DISTINCT") + " (id)");
      default -> {}
    }
    if (draft.oneIn(8)) {
      parts.add("UNIQUE (" + key + ")");
    }
    boolean partitioned = draft.has(Feature.PARTITIONS) && draft.oneIn(2);
    boolean created =
        draft.ddl(
            "CREATE %sTABLE %s (%s)%s"
                .formatted(
                    draft.maybe(12, "UNLOGGED "),
                    name,
                    String.join(", ", parts),
                    partitioned ? " PARTITION BY RANGE (id)" : ""));
    if (created && partitioned) {
      partition(name, "FOR VALUES FROM (MINVALUE) TO (8)");
      partition(name, "FOR VALUES FROM (8) TO (16)");
      partition(name, "DEFAULT");
    } else if (created && draft.has(Feature.INHERITANCE) && draft.oneIn(2)) {
      child(name);
    }
  }

  void child(String parent) {
    draft.ddl(
        "CREATE TABLE %s (%s) INHERITS (%s%s)"
            .formatted(
                tableName(),
                draft.pick("", "PRIMARY KEY (id)", columnName() + " " + typeAndDefault()),
                parent,
                draft.tables().isEmpty() ? "" : draft.maybe(5, ", " + draft.table().name())));
  }

  void partition(String parent, String bounds) {
    String name = tableName();
    boolean divided = draft.oneIn(6);
    draft.ddl(
        "CREATE TABLE %s PARTITION OF %s %s%s"
            .formatted(name, parent, bounds, divided ? " PARTITION BY HASH (id)" : ""));
    for (int i = 0; divided && i < 2; i++) {
      draft.ddl(
          "CREATE TABLE %s PARTITION OF %s FOR VALUES WITH (MODULUS 2, REMAINDER %d)"
              .formatted(tableName(), name, i));
    }
  }

  /** In a column of its own, which may refer to the same table. */
  void foreignKey() {
    String[] actions = {"CASCADE", "CASCADE", "SET NULL", "SET DEFAULT"};
    draft.ddl(
        "ALTER TABLE %s ADD %s int REFERENCES %s (id) ON DELETE %s ON UPDATE %s%s"
            .formatted(
                draft.table().name(),
                draft.name("ref"),
                draft.table().name(),
                draft.pick(actions),
                draft.pick(actions),
                draft.maybe(3, " DEFERRABLE INITIALLY DEFERRED")));
  }

  /** The replica role does not check a deferrable key, and the primary would hold duplicates. */
  private String deferrable() {
    String clause = " DEFERRABLE" + draft.maybe(2, " INITIALLY DEFERRED");
    return draft.has(Feature.REPLICA_ROLE) || draft.has(Feature.ROLE_CHANGES) ? "" : clause;
  }

  String tableName() {
    return draft.oneIn(8) ? "\"" + draft.name("T.x ") + "\"" : draft.name("t");
  }

  String columnName() {
    return draft.oneIn(3) ? draft.pick(COLUMN_NAMES) : draft.name("c");
  }

  String type() {
    boolean users = draft.has(Feature.USER_TYPES) && draft.oneIn(2);
    return draft.pick(List.copyOf((users ? Values.USERS : Values.BUILT_IN).keySet()));
  }

  String typeAndDefault() {
    String type = type();
    return type + draft.maybe(4, " DEFAULT " + Values.literal(draft.pick(Values.of(type))));
  }

  String generated(String from) {
    return draft
            .pick("bigint GENERATED ALWAYS AS (id * 2)", "bool GENERATED ALWAYS AS (%s IS NULL)")
            .formatted(from)
        + draft.pick(" STORED", " STORED", " VIRTUAL");
  }
}
