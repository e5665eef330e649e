package dev.pgwarren.applier.other.jdbc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import com.fasterxml.jackson.core.JsonParser;
import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.UnrepresentableValueException;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.KeyRange;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Picks the rows and values of one table that a {@link ComparisonScope} counts. */
final class ComparedRows {
  private final Link link;
  private final ComparisonScope scope;
  private final List<FlatTable.Field> fields;
  private final int keySize;
  private final List<Integer> identity;
  private final Set<List<String>> skipped = new HashSet<>();

  ComparedRows(Link link, RowShaper shaper, ComparisonScope scope) throws SQLException {
    this.link = link;
    this.scope = scope;
    fields = shaper.fields;
    keySize = shaper.layout.keySize();
    identity =
        IntStream.range(0, keySize > 0 ? keySize : fields.size())
            .filter(i -> !isVolatile(i))
            .boxed()
            .toList();
    for (String name : scope.skippedAs()) {
      link.each(
          "SELECT row_data FROM pgwarren_skipped_row WHERE table_name = ? AND op <> 'repair'",
          row -> remember(members(row.getString(1))),
          name);
    }
  }

  /** Whether a row that does not fit the replica is one that was skipped. */
  boolean excusesUnfit() {
    return !scope.skippedAs().isEmpty();
  }

  boolean masks() {
    return !scope.volatileColumns().isEmpty();
  }

  /** The row, unless it was skipped. */
  @Nullable String @Nullable [] unlessSkipped(@Nullable String @Nullable [] values) {
    if (values == null || skipped.isEmpty()) {
      return values;
    }
    List<String> key = identity.stream().map(i -> requireNonNullElse(values[i], "")).toList();
    return skipped.contains(key) ? null : values;
  }

  /** The row with no value in its volatile columns. */
  @Nullable String @Nullable [] masked(@Nullable String @Nullable [] values) {
    if (values == null || !masks()) {
      return values;
    }
    @Nullable String[] rest = new String[values.length];
    for (int i = 0; i < values.length; i++) {
      rest[i] = isVolatile(i) ? null : values[i];
    }
    return rest;
  }

  /** The condition for the range, over the columns that {@link JdbcVerifyStore} allows. */
  String inRange() {
    KeyRange keys = scope.keys();
    if (keys == null) {
      return "1 = 1";
    }
    List<String> columns = keys.columns().stream().map(link.dialect()::quote).toList();
    List<String> from = keys.from();
    List<String> to = keys.to();
    String between =
        (from == null ? "1 = 1" : atLeast(keys, columns, from))
            + (to == null ? "" : " AND NOT " + atLeast(keys, columns, to));
    if (keys.bytewise()) {
      return between;
    }
    String present = columns.stream().map(name -> name + " IS NOT NULL").collect(joining(" AND "));
    return from == null && keys.nullable()
        ? "(%s OR NOT (%s))".formatted(between, present)
        : between + " AND " + present;
  }

  private static String atLeast(KeyRange keys, List<String> columns, List<String> values) {
    if (keys.bytewise()) {
      return "(substr(concat(%s), 1, %s) >= %s)"
          .formatted(
              columns.stream()
                  .map(name -> "coalesce(hex(" + name + "), '')")
                  .collect(joining(", ")),
              2 * KeyRange.KEY_BYTES,
              constant(values.get(0).toUpperCase(Locale.ROOT), true));
    }
    // Spelled out, as MariaDB uses no index to compare rows.
    String condition = "";
    for (int i = columns.size() - 1; i >= 0; i--) {
      String value = constant(values.get(i), !values.get(i).matches("-?\\d+"));
      condition =
          condition.isEmpty()
              ? "(%s >= %s)".formatted(columns.get(i), value)
              : "(%1$s >= %2$s AND (%1$s > %2$s OR %3$s))"
                  .formatted(columns.get(i), value, condition);
    }
    return condition;
  }

  private static String constant(String value, boolean quoted) {
    if (!value.matches("[0-9a-fA-F-]*")) {
      throw Failure.of(Condition.DATABASE_ERROR, "the publisher has sent a key of another type");
    }
    return quoted ? "'" + value + "'" : value;
  }

  private boolean isVolatile(int field) {
    return field >= keySize && scope.volatileColumns().contains(fields.get(field).name());
  }

  // A row is kept as the primary has it or, under a rule, as the replica would. Its key comes
  // first, under the names that it then had.
  private void remember(Map<String, String> members) {
    List<String> inOrder = List.copyOf(members.values());
    List<String> given = new ArrayList<>();
    List<String> converted = new ArrayList<>();
    for (int i : identity) {
      String byPlace = i < keySize && i < inOrder.size() ? inOrder.get(i) : "";
      String text = members.getOrDefault(fields.get(i).name(), byPlace);
      given.add(text);
      try {
        converted.add(text.isEmpty() ? text : fields.get(i).type().fromPrimary(text));
      } catch (UnrepresentableValueException
          | IllegalArgumentException
          | IndexOutOfBoundsException e) {
        converted.add(text);
      }
    }
    skipped.add(given);
    skipped.add(converted);
  }

  // Of a row that was too large, only the start is kept, as a JSON string.
  private static Map<String, String> members(String json) {
    byte[] bytes = (json.startsWith("\"") ? Json.read(json, String.class) : json).getBytes(UTF_8);
    Map<String, String> members = new LinkedHashMap<>();
    try (JsonParser parser = Json.parser(bytes, 0, bytes.length)) {
      parser.nextToken();
      for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
        members.put(name, requireNonNullElse(parser.nextTextValue(), ""));
      }
      return members;
    } catch (IOException e) {
      return members;
    }
  }
}
