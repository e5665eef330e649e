package dev.pgwarren.applier.other.jdbc;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.other.flat.FlatTable;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The transaction in which a table is copied. Where the server limits its size, a copy that would
 * pass the limit commits in parts. The table needs a copy until the last, so a crash starts it
 * again.
 */
final class CopyTransaction {
  // Allows for what the server logs beside the values.
  private static final int ROW_BYTES = 64;
  private static final int VALUE_BYTES = 12;

  private final StateTables state;
  private final Link link;
  private final String token;
  private final boolean limited;
  private final long room;
  private long used;
  private long last;

  CopyTransaction(StateTables state, String token) {
    this.state = state;
    this.token = token;
    link = state.link();
    long largest = link.dialect().largestTransaction();
    limited = largest < Long.MAX_VALUE;
    room = largest / 2;
  }

  /** Deletes the rows that the copy replaces. */
  void empty(FlatTable table, String condition) throws SQLException {
    String rows = " FROM " + link.dialect().quote(table.name()) + " WHERE " + condition;
    if (limited) {
      // The user's own columns are logged too.
      String size =
          link.dialect().columns(link, table.name()).keySet().stream()
              .map(link.dialect()::quote)
              .map(name -> "(coalesce(length(%s), 0) + %d)".formatted(name, VALUE_BYTES))
              .collect(joining(" + ", ROW_BYTES + " + ", ""));
      long[] bytes = new long[2];
      link.each(
          "SELECT sum(size), max(size) FROM (SELECT " + size + " AS size" + rows + ") sizes",
          row -> {
            bytes[0] = row.getLong(1);
            bytes[1] = row.getLong(2);
          });
      used = bytes[0];
      if (used > room) {
        while (link.update("DELETE" + rows + " LIMIT " + Math.max(1, room / bytes[1])) > 0) {
          commitPart();
        }
        return;
      }
    }
    link.execute("DELETE" + rows);
  }

  /** Counts a row, and says whether what came before it must be committed first. */
  boolean lacksRoomFor(List<FlatTable.Field> fields, @Nullable String[] values) {
    if (!limited) {
      return false;
    }
    last = ROW_BYTES + RowShaper.size(fields, values, true) + (long) VALUE_BYTES * values.length;
    used += last;
    return used > room;
  }

  void commitPart() throws SQLException {
    state.hold(token);
    link.commit();
    link.begin(false);
    used = last;
  }
}
