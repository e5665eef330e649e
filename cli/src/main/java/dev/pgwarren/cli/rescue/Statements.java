package dev.pgwarren.cli.rescue;

import static java.util.stream.Collectors.joining;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The statement for one row, on one line. Each fails unless it writes exactly one row.
 *
 * @param keySize how many of the columns, from the first, identify a row
 */
record Statements(NewTable table, int keySize) {
  private static final String ONE_ROW = " RETURNING true INTO STRICT pgwarren_done;";

  String insert(List<@Nullable String> row) {
    List<Integer> written =
        all().stream().filter(i -> !table.columns().get(i).generated()).toList();
    return "INSERT INTO "
        + name()
        + (written.isEmpty()
            ? " DEFAULT VALUES"
            : " (%s) OVERRIDING SYSTEM VALUE VALUES (%s)"
                .formatted(columns(written), values(written, row)))
        + ONE_ROW;
  }

  /**
   * Sets the columns that the old primary changed. Unless {@code guarded}, the row may hold
   * anything.
   */
  String update(List<@Nullable String> before, List<@Nullable String> after, boolean guarded) {
    String set =
        all().stream()
            .filter(i -> !Objects.equals(before.get(i), after.get(i)))
            .map(
                i ->
                    column(i)
                        + " = "
                        + (table.columns().get(i).generated()
                            ? "DEFAULT"
                            : ScriptText.value(after.get(i))))
            .collect(joining(", "));
    return "UPDATE ONLY "
        + name()
        + " SET "
        + set
        + " WHERE "
        + condition(before, guarded)
        + ONE_ROW;
  }

  String delete(List<@Nullable String> row, boolean guarded) {
    String condition =
        keySize > 0
            ? condition(row, guarded)
            : "ctid = (SELECT ctid FROM ONLY %s WHERE %s LIMIT 1)"
                .formatted(name(), condition(row, true));
    return "DELETE FROM ONLY " + name() + " WHERE " + condition + ONE_ROW;
  }

  /** A row as a comment shows it. */
  String shown(List<@Nullable String> row) {
    return "(" + columns(all()) + ") = (" + values(all(), row) + ")";
  }

  // Rows are compared as text: not every type has an equality, and no cast can be put on a record.
  private String condition(List<@Nullable String> row, boolean whole) {
    List<String> terms = new ArrayList<>();
    List<Integer> asText = new ArrayList<>();
    for (int i : all()) {
      String equality =
          i < keySize && row.get(i) != null ? table.columns().get(i).equality() : null;
      if (equality != null) {
        terms.add(column(i) + " " + equality + " " + ScriptText.value(row.get(i)));
      } else if (whole || i < keySize) {
        asText.add(i);
      }
    }
    if (!asText.isEmpty() || terms.isEmpty()) {
      terms.add("ROW(%s)::text = ROW(%s)::text".formatted(columns(asText), values(asText, row)));
    }
    return String.join(" AND ", terms);
  }

  private List<Integer> all() {
    return IntStream.range(0, table.columns().size()).boxed().toList();
  }

  private String name() {
    return ScriptText.name(table.name());
  }

  private String column(int index) {
    return ScriptText.name(table.columns().get(index).name());
  }

  private String columns(List<Integer> indexes) {
    return indexes.stream().map(this::column).collect(joining(", "));
  }

  private static String values(List<Integer> indexes, List<@Nullable String> row) {
    return indexes.stream().map(i -> ScriptText.value(row.get(i))).collect(joining(", "));
  }
}
