package dev.pgwarren.publisher.stream;

import static java.util.stream.Collectors.toSet;

import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Works out how the tables that follow a foreign key differ between two batches, with no I/O of its
 * own.
 *
 * <p>A row that the span removed leaves the streams that had its parent before the span, and one
 * that it added enters those that have its parent after. Every other row enters and leaves with its
 * parent. Only the net effect is looked at, so no row is sent that neither batch shows.
 *
 * <p>The log holds whole rows, so a table as of a batch is its rows in any later snapshot, less the
 * net effect of the log in between. A replay therefore gives just what the live stream did.
 */
final class Following {
  /** What it asks of the primary. */
  interface Primary {
    /** The source rows of the later snapshot that have one of these keys in some columns. */
    List<Row> rows(ShapedTable table, List<String> columns, List<String> types, Set<Row> keys)
        throws SQLException, IOException, InterruptedException;

    /** The net effect from the span's end to that snapshot. */
    Map<Row, Integer> later(ShapedTable table)
        throws SQLException, IOException, InterruptedException;

    /** For each source row, the streams whose {@code where} it meets. */
    List<BitSet> audiences(ShapedTable table, List<Row> rows) throws SQLException;
  }

  /** So many copies of a source row enter some streams or, if negative, leave them. */
  record Delta(Row row, int count, BitSet members) {}

  private final Map<Long, Map<Row, Integer>> span;
  private final Primary primary;
  private final Map<Long, List<Delta>> known = new HashMap<>();

  /**
   * @param span the net effect on each table
   */
  Following(Map<Long, Map<Row, Integer>> span, Primary primary) {
    this.span = span;
    this.primary = primary;
  }

  static void add(Map<Row, Integer> rows, Row row, int count) {
    if (rows.merge(row, count, Integer::sum) == 0) {
      rows.remove(row);
    }
  }

  List<Delta> difference(ShapedTable table) throws SQLException, IOException, InterruptedException {
    List<Delta> deltas = known.get(table.id());
    if (deltas != null) {
      return deltas;
    }
    deltas = new ArrayList<>();
    Map<Row, Integer> net = net(table);
    for (boolean before : new boolean[] {true, false}) {
      List<Row> rows =
          net.keySet().stream().filter(row -> net.getOrDefault(row, 0) < 0 == before).toList();
      List<BitSet> audiences = audiences(table, rows, before);
      for (int i = 0; i < rows.size(); i++) {
        deltas.add(new Delta(rows.get(i), net.getOrDefault(rows.get(i), 0), audiences.get(i)));
      }
    }
    ShapedTable.Link link = table.follow();
    if (link != null) {
      deltas.addAll(withTheirParents(table, link));
    }
    deltas.removeIf(delta -> delta.members().isEmpty());
    known.put(table.id(), deltas);
    return deltas;
  }

  private List<Delta> withTheirParents(ShapedTable table, ShapedTable.Link link)
      throws SQLException, IOException, InterruptedException {
    Map<Row, BitSet> entered = new HashMap<>();
    Map<Row, BitSet> left = new HashMap<>();
    for (Delta delta : difference(link.parent())) {
      Row key = link.parent().key(delta.row(), link.parentColumns(), link.types());
      if (key != null) {
        (delta.count() > 0 ? entered : left)
            .computeIfAbsent(key, k -> new BitSet())
            .or(delta.members());
      }
    }
    BitSet none = new BitSet();
    Set<Row> moved =
        Stream.concat(entered.keySet().stream(), left.keySet().stream())
            .filter(key -> !entered.getOrDefault(key, none).equals(left.getOrDefault(key, none)))
            .collect(toSet());
    Map<Row, Integer> unchanged = rows(table, link.columns(), link.types(), moved, false);
    net(table)
        .forEach(
            (row, count) -> {
              if (count > 0 && unchanged.containsKey(row)) {
                add(unchanged, row, -count);
              }
            });
    List<Row> rows = List.copyOf(unchanged.keySet());
    List<BitSet> own = primary.audiences(table, rows);
    List<Delta> deltas = new ArrayList<>();
    for (int i = 0; i < rows.size(); i++) {
      Row row = rows.get(i);
      Row key = table.key(row, link.columns(), link.types());
      BitSet in = entered.getOrDefault(key, none);
      BitSet out = left.getOrDefault(key, none);
      int count = unchanged.getOrDefault(row, 0);
      deltas.add(new Delta(row, -count, within(own.get(i), out, in)));
      deltas.add(new Delta(row, count, within(own.get(i), in, out)));
    }
    return deltas;
  }

  // The streams that have each row, before the span or after it.
  private List<BitSet> audiences(ShapedTable table, List<Row> rows, boolean before)
      throws SQLException, IOException, InterruptedException {
    List<BitSet> audiences = primary.audiences(table, rows);
    ShapedTable.Link link = table.follow();
    if (link == null || rows.isEmpty()) {
      return audiences;
    }
    Set<Row> keys = new HashSet<>();
    for (int i = 0; i < rows.size(); i++) {
      Row key = table.key(rows.get(i), link.columns(), link.types());
      if (key != null && !audiences.get(i).isEmpty()) {
        keys.add(key);
      }
    }
    ShapedTable parent = link.parent();
    List<Row> parents =
        List.copyOf(rows(parent, link.parentColumns(), link.types(), keys, before).keySet());
    List<BitSet> ofParents = audiences(parent, parents, before);
    Map<@Nullable Row, BitSet> byKey = new HashMap<>();
    for (int i = 0; i < parents.size(); i++) {
      byKey
          .computeIfAbsent(
              parent.key(parents.get(i), link.parentColumns(), link.types()), key -> new BitSet())
          .or(ofParents.get(i));
    }
    for (int i = 0; i < rows.size(); i++) {
      audiences
          .get(i)
          .and(
              byKey.getOrDefault(
                  table.key(rows.get(i), link.columns(), link.types()), new BitSet()));
    }
    return audiences;
  }

  // The rows with these keys, before the span or after it, and how many there are of each.
  private Map<Row, Integer> rows(
      ShapedTable table, List<String> columns, List<String> types, Set<Row> keys, boolean before)
      throws SQLException, IOException, InterruptedException {
    Map<Row, Integer> rows = new HashMap<>();
    if (keys.isEmpty()) {
      return rows;
    }
    primary.rows(table, columns, types, keys).forEach(row -> add(rows, row, 1));
    for (Map<Row, Integer> effect :
        before ? List.of(primary.later(table), net(table)) : List.of(primary.later(table))) {
      effect.forEach(
          (row, count) -> {
            if (keys.contains(table.key(row, columns, types))) {
              add(rows, row, -count);
            }
          });
    }
    if (rows.values().stream().anyMatch(count -> count < 0)) {
      throw new Untold();
    }
    return rows;
  }

  private Map<Row, Integer> net(ShapedTable table) {
    return span.getOrDefault(table.id(), Map.of());
  }

  private static BitSet within(BitSet own, BitSet some, BitSet except) {
    BitSet result = (BitSet) own.clone();
    result.and(some);
    result.andNot(except);
    return result;
  }

  /** The log cannot tell, or not within the memory that there is. */
  static final class Untold extends RuntimeException {
    private static final long serialVersionUID = 1;
  }
}
