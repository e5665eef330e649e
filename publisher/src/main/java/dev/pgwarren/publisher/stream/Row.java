package dev.pgwarren.publisher.stream;

import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Values in PostgreSQL's text form. */
record Row(List<@Nullable String> values) {
  static Row of(@Nullable String... values) {
    return new Row(Arrays.asList(values));
  }

  static Row read(ResultSet result, int first, int count) throws SQLException {
    @Nullable String[] values = new String[count];
    for (int i = 0; i < count; i++) {
      values[i] = result.getString(first + i);
    }
    return of(values);
  }

  @Nullable String get(int index) {
    return values.get(index);
  }

  /** About what it takes of the heap, as the key of a map. */
  long bytes() {
    long bytes = 120;
    for (String value : values) {
      bytes += value == null ? 4 : 48 + value.length();
    }
    return bytes;
  }

  /** What {@code ROW(...)::text} gives for the values at these places. */
  String literal(List<Integer> places) {
    StringJoiner literal = new StringJoiner(",", "(", ")");
    for (int place : places) {
      String value = get(place);
      if (value == null) {
        literal.add("");
      } else if (value.isEmpty()
          || value.chars().anyMatch(c -> "\"\\(), \t\n\r\f\013".indexOf(c) >= 0)) {
        literal.add('"' + value.replace("\\", "\\\\").replace("\"", "\"\"") + '"');
      } else {
        literal.add(value);
      }
    }
    return literal.toString();
  }
}
