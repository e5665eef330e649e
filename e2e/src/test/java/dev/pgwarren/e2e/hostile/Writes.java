package dev.pgwarren.e2e.hostile;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.e2e.hostile.Table.Column;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Every way to write rows. */
final class Writes {
  /** Few enough that statements meet each other's rows. */
  private static final int IDS = 24;

  private final Draft draft;

  Writes(Draft draft) {
    this.draft = draft;
  }

  /** Adds a write to the table, in any of the ways that a session has. */
  void any(Table table) {
    if (draft.has(Feature.ROW_LIMITS) && draft.oneIn(6)) {
      draft.write("SELECT " + limited(table));
    } else if (draft.has(Feature.ROLE_CHANGES) && draft.oneIn(6)) {
      draft.write(changingRole(table));
    } else if (draft.has(Feature.BULK) && draft.oneIn(25)) {
      draft.write(bulk(table));
    } else if (draft.has(Feature.TRUNCATE) && draft.oneIn(20)) {
      draft.write(
          "TRUNCATE %s%s%s CASCADE"
              .formatted(
                  draft.maybe(4, "ONLY "), table.name(), draft.maybe(3, " RESTART IDENTITY")));
    } else {
      switch (draft.number(16)) {
        case 0, 1 -> draft.write(copy(table));
        case 2, 3 -> draft.write(together(table));
        case 4 -> draft.write("DO " + draft.quoted(block(table)));
        case 5 -> throughFunction(table);
        case 6 -> throughView(table);
        case 7 -> draft.write(statement(table) + " RETURNING *");
        default -> draft.write(statement(table));
      }
    }
  }

  /** One statement, to which {@code RETURNING} can be added. */
  String statement(Table table) {
    return statement(table, table.qualified());
  }

  /** The same through another relation that has the table's columns. */
  String statement(Table table, String target) {
    return switch (draft.number(12)) {
      case 0, 1, 2 -> insert(table, target);
      case 3 -> insert(table, target) + onConflict(table);
      case 4 -> insertSelect(table, target);
      case 5, 6, 7, 8 ->
          "UPDATE %s%s SET %s WHERE %s"
              .formatted(draft.maybe(8, "ONLY "), target, assignments(table, ""), where(table));
      case 9, 10 ->
          "DELETE FROM %s%s WHERE %s".formatted(draft.maybe(8, "ONLY "), target, where(table));
      default -> merge(table, target);
    };
  }

  String insert(Table table, String target) {
    String rows =
        IntStream.range(0, draft.oneIn(2) ? 1 : 2 + draft.number(3))
            .mapToObj(i -> "(" + row(table, Integer.toString(draft.number(IDS))) + ")")
            .collect(joining(", "));
    return "INSERT INTO %s (%s) VALUES %s".formatted(target, names(table), rows);
  }

  /** A call that stops a statement after a row or two. */
  String limited(Table table) {
    String sql = draft.oneIn(5) ? together(table) : statement(table) + " RETURNING 1";
    return "public.run_limited(%s, %d)".formatted(draft.quoted(sql), 1 + draft.number(2));
  }

  /** A call that sets the role until the transaction ends, or for good. */
  String setRole() {
    return "set_config('session_replication_role', '%s', %s)"
        .formatted(draft.pick("replica", "replica", "origin", "local"), !draft.oneIn(4));
  }

  String where(Table table) {
    String handle = table.handle();
    return switch (draft.number(8)) {
      case 0 -> "true";
      case 1 -> draft.pick(table.columns()).name() + " IS NULL";
      case 2, 3 -> handle + " = " + draft.number(IDS);
      case 4 -> handle + " < " + draft.number(IDS);
      default -> handle + " % 3 = " + draft.number(3);
    };
  }

  String literal(Column column) {
    String value = value(column);
    return value == null ? "NULL" : Values.literal(value);
  }

  private @Nullable String value(Column column) {
    List<String> values = Values.of(column.type());
    boolean reference = column.name().startsWith("ref");
    return values.isEmpty() || draft.oneIn(reference ? 2 : 7) ? null : draft.pick(values);
  }

  private static String names(Table table) {
    return table.writable().stream().map(Column::name).collect(joining(", "));
  }

  private String row(Table table, String handle) {
    return table.writable().stream()
        .map(column -> column.name().equals(table.handle()) ? handle : literal(column))
        .collect(joining(", "));
  }

  private String insertSelect(Table table, String target) {
    int first = draft.number(IDS);
    String source =
        draft.oneIn(3)
            ? "%s FROM %s WHERE %s LIMIT 5".formatted(names(table), target, where(table))
            : "%s FROM generate_series(%d, %d) g".formatted(row(table, "g"), first, first + 3);
    return "INSERT INTO %s (%s) SELECT %s%s"
        .formatted(target, names(table), source, draft.maybe(2, " ON CONFLICT DO NOTHING"));
  }

  /** Enough rows for several records of the log, and for the applier's {@code COPY}. */
  private String bulk(Table table) {
    return "INSERT INTO %s (%s) SELECT %s FROM generate_series(100, %d) g"
        .formatted(table.name(), names(table), row(table, "g"), 1100 + draft.number(500));
  }

  private String onConflict(Table table) {
    if (table.key().isEmpty() || draft.oneIn(4)) {
      return " ON CONFLICT DO NOTHING";
    }
    return " ON CONFLICT (%s) DO UPDATE SET %s"
        .formatted(String.join(", ", table.key()), assignments(table, "excluded."));
  }

  /** The prefix names the row from which a column's present value is read. */
  private String assignments(Table table, String prefix) {
    Column column = draft.pick(table.writable().isEmpty() ? table.columns() : table.writable());
    String handle = table.handle();
    return switch (draft.number(12)) {
      case 0 -> "%s = %s%s + %d".formatted(handle, prefix, handle, 1 + draft.number(9));
      case 1 -> "%s = %d - %s%s".formatted(handle, IDS, prefix, handle);
      case 2 -> column.name() + " = " + prefix + column.name();
      case 3 -> column.name() + " = DEFAULT";
      default ->
          column.name()
              + " = "
              + (column.type().equals("text") && draft.oneIn(4)
                  // Too long to stay in its row, even when compressed.
                  ? "(SELECT string_agg(md5(g::text), '') FROM generate_series(1, 200) g)"
                  : literal(column));
    };
  }

  private String merge(Table table, String target) {
    int first = draft.number(IDS);
    return ("MERGE INTO %s m USING generate_series(%d, %d) g ON m.%s = g"
            + " WHEN MATCHED AND g %% 3 = 0 THEN DELETE WHEN MATCHED THEN UPDATE SET %s"
            + " WHEN NOT MATCHED THEN INSERT (%s) VALUES (%s)%s")
        .formatted(
            target,
            first,
            first + draft.number(6),
            table.handle(),
            assignments(table, "m."),
            names(table),
            row(table, "g"),
            draft.maybe(6, " WHEN NOT MATCHED BY SOURCE AND " + where(table) + " THEN DELETE"));
  }

  private String copy(Table table) {
    StringBuilder step =
        new StringBuilder("COPY %s (%s) FROM STDIN;\n".formatted(table.name(), names(table)));
    for (int id = draft.number(IDS), last = id + draft.number(4); id <= last; id++) {
      String handle = Integer.toString(id);
      step.append(
              table.writable().stream()
                  .map(column -> column.name().equals(table.handle()) ? handle : field(column))
                  .collect(joining("\t")))
          .append('\n');
    }
    return step + "\\.";
  }

  private String field(Column column) {
    String value = value(column);
    return value == null ? "\\N" : Values.escape(value);
  }

  /** Several writes in one statement, often to the same table. */
  private String together(Table table) {
    String first = statement(table) + " RETURNING *";
    String second = statement(near(table));
    return switch (draft.number(3)) {
      case 0 -> "WITH one AS (%s) %s".formatted(first, second);
      case 1 -> "WITH one AS (%s), two AS (%s) SELECT 1 FROM one".formatted(first, second);
      default ->
          "WITH one AS (DELETE FROM %1$s WHERE %2$s RETURNING *) INSERT INTO %1$s (%3$s) SELECT %3$s FROM one"
              .formatted(table.qualified(), where(table), names(table));
    };
  }

  private Table near(Table table) {
    return draft.oneIn(2) ? table : draft.table();
  }

  private String block(Table table) {
    String first = statement(table);
    String second = statement(near(table));
    return switch (draft.number(5)) {
      case 0 ->
          "BEGIN %s; BEGIN %s; RAISE 'undo'; EXCEPTION WHEN OTHERS THEN NULL; END; END"
              .formatted(first, second);
      case 1 -> "BEGIN %s; %s; %s; END".formatted(first, draft.pick("COMMIT", "ROLLBACK"), second);
      case 2 -> "BEGIN EXECUTE %s; END".formatted(draft.quoted("EXPLAIN ANALYZE " + first));
      case 3 ->
          "DECLARE place CURSOR FOR SELECT FROM %1$s WHERE %2$s LIMIT 3 FOR UPDATE; BEGIN FOR step IN place LOOP DELETE FROM %1$s WHERE CURRENT OF place; END LOOP; END"
              .formatted(table.qualified(), where(table));
      default ->
          "DECLARE step record; BEGIN FOR step IN %s RETURNING 1 LOOP %s; EXIT; END LOOP; END"
              .formatted(first, second);
    };
  }

  /** A statement that runs in the midst of another. */
  private void throughFunction(Table table) {
    String function = draft.name("f");
    boolean asReplica = draft.has(Feature.REPLICA_ROLE) && draft.oneIn(2);
    String reset =
        draft.has(Feature.ROLE_CHANGES)
            ? draft.maybe(3, "; RESET ALL; SET search_path = hostile, public")
            : "";
    boolean created =
        draft.write(
            "CREATE FUNCTION %s() RETURNS int LANGUAGE sql%s AS %s"
                .formatted(
                    function,
                    asReplica
                        ? " SET session_replication_role = " + draft.pick("replica", "origin")
                        : "",
                    draft.quoted(statement(table) + reset + "; SELECT 1")));
    if (created) {
      draft.write(
          draft.oneIn(3)
              ? "SELECT %s() FROM generate_series(1, 2)".formatted(function)
              : "%s RETURNING %s()".formatted(statement(near(table)), function));
    }
  }

  private void throughView(Table table) {
    String view = draft.name("v");
    if (draft.write("CREATE VIEW %s AS SELECT * FROM %s".formatted(view, table.name()))) {
      draft.write(statement(table, view));
      if (!draft.oneIn(4)) {
        draft.write("DROP VIEW " + view);
      }
    }
  }

  private String changingRole(Table table) {
    String change =
        "CASE WHEN %s %% 3 = %d THEN %s WHEN %s THEN %s END"
            .formatted(table.handle(), draft.number(3), setRole(), draft.oneIn(2), setRole());
    return switch (draft.number(4)) {
      case 0 -> "DELETE FROM %s WHERE (%s) IS NOT NULL".formatted(table.name(), change);
      case 1 ->
          "UPDATE %s SET %s WHERE (%s) IS DISTINCT FROM ''"
              .formatted(table.name(), assignments(table, ""), change);
      default -> statement(table) + " RETURNING " + change;
    };
  }
}
