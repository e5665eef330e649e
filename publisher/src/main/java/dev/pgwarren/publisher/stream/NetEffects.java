package dev.pgwarren.publisher.stream;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Adds up the changes of the tables that follow or are followed, within a budget of memory. */
final class NetEffects {
  private final Map<Long, Map<Row, Integer>> tables = new HashMap<>();
  private final Set<Long> untold = new HashSet<>();
  private long room;

  NetEffects(long room) {
    this.room = room;
  }

  Map<Long, Map<Row, Integer>> tables() {
    return tables;
  }

  boolean tells(ShapedTable table) {
    return !untold.contains(table.id());
  }

  /** A null row is a change that cannot be added up, such as a truncation. */
  void add(ShapedTable table, @Nullable Row row, int sign) {
    if (row != null && tells(table)) {
      Map<Row, Integer> rows = tables.computeIfAbsent(table.id(), id -> new LinkedHashMap<>());
      int before = rows.size();
      Following.add(rows, row, sign);
      room -= (rows.size() - before) * row.bytes();
    }
    if ((row == null || room < 0) && untold.add(table.id())) {
      clear(table);
    }
  }

  /** Forgets the table's changes so far. */
  void clear(ShapedTable table) {
    room += tables.getOrDefault(table.id(), Map.of()).keySet().stream().mapToLong(Row::bytes).sum();
    tables.remove(table.id());
  }
}
