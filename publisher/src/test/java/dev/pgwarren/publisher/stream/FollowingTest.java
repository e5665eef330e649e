package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/** Random histories go through {@link Following}, and through the plain query at both batches. */
class FollowingTest {
  private static final int STREAMS = 3;
  private static final ShapedTable USERS = table(1, null);
  private static final ShapedTable ORDERS = table(2, USERS);
  private static final ShapedTable LINES = table(3, ORDERS);

  @Test
  void theDifferenceIsThatOfTheQueryAndHoldsNoOtherRow() throws Exception {
    int moved = 0;
    for (int seed = 0; seed < 2000; seed++) {
      Random random = new Random(seed);
      Map<Long, List<Row>> before = change(Map.of(), random, 30);
      Map<Long, List<Row>> after = change(before, random, random.nextInt(8));
      Map<Long, List<Row>> now = change(after, random, random.nextInt(8));
      Following following = new Following(net(before, after), primary(now, net(after, now)));
      for (ShapedTable table : List.of(ORDERS, LINES)) {
        for (int stream = 0; stream < STREAMS; stream++) {
          List<Row> was = query(table, before, stream);
          List<Row> is = query(table, after, stream);
          Map<Row, Integer> found = new HashMap<>();
          for (Following.Delta delta : following.difference(table)) {
            if (delta.members().get(stream)) {
              assertThat(delta.count() < 0 ? was : is).as("seed %d", seed).contains(delta.row());
              Following.add(found, delta.row(), delta.count());
              moved++;
            }
          }
          assertThat(found).as("seed %d", seed).isEqualTo(net(was, is));
        }
      }
    }
    assertThat(moved).isGreaterThan(2000);
  }

  // A row is its id, its parent's, and a number that says which streams it suits. Lines have no
  // key.
  private static Map<Long, List<Row>> change(
      Map<Long, List<Row>> tables, Random random, int changes) {
    Map<Long, List<Row>> next = new HashMap<>();
    LongStream.rangeClosed(1, 3)
        .forEach(id -> next.put(id, new ArrayList<>(tables.getOrDefault(id, List.of()))));
    for (int i = 0; i < changes; i++) {
      long table = 1 + random.nextInt(3);
      List<Row> rows = requireNonNull(next.get(table));
      String id = String.valueOf(random.nextInt(table == 3 ? 2 : 5));
      if (table < 3 || random.nextInt(5) == 0) {
        rows.removeIf(row -> id.equals(row.get(0)));
      }
      if (random.nextInt(6) > 0) {
        rows.add(
            Row.of(
                id,
                random.nextInt(9) == 0 ? null : String.valueOf(random.nextInt(5)),
                String.valueOf(random.nextBoolean() ? 7 : random.nextInt(8))));
      }
    }
    return next;
  }

  private static BitSet audience(Row row) {
    return BitSet.valueOf(new long[] {Long.parseLong(String.valueOf(row.get(2)))});
  }

  private static List<Row> query(ShapedTable table, Map<Long, List<Row>> tables, int stream) {
    ShapedTable.Link link = table.follow();
    List<Row> parents = link == null ? List.of() : query(link.parent(), tables, stream);
    return requireNonNull(tables.get(table.id())).stream()
        .filter(
            row ->
                audience(row).get(stream)
                    && (link == null
                        || parents.stream()
                            .anyMatch(parent -> Objects.equals(parent.get(0), row.get(1)))))
        .toList();
  }

  private static Map<Long, Map<Row, Integer>> net(
      Map<Long, List<Row>> from, Map<Long, List<Row>> to) {
    Map<Long, Map<Row, Integer>> net = new HashMap<>();
    from.forEach((id, rows) -> net.put(id, net(rows, requireNonNull(to.get(id)))));
    return net;
  }

  private static Map<Row, Integer> net(List<Row> from, List<Row> to) {
    Map<Row, Integer> net = new HashMap<>();
    from.forEach(row -> Following.add(net, row, -1));
    to.forEach(row -> Following.add(net, row, 1));
    return net;
  }

  private static Following.Primary primary(
      Map<Long, List<Row>> now, Map<Long, Map<Row, Integer>> later) {
    return new Following.Primary() {
      @Override
      public List<Row> rows(
          ShapedTable table, List<String> columns, List<String> types, Set<Row> keys) {
        return requireNonNull(now.get(table.id())).stream()
            .filter(row -> keys.contains(table.key(row, columns, types)))
            .toList();
      }

      @Override
      public Map<Row, Integer> later(ShapedTable table) {
        return requireNonNull(later.get(table.id()));
      }

      @Override
      public List<BitSet> audiences(ShapedTable table, List<Row> rows) {
        return rows.stream().map(FollowingTest::audience).toList();
      }
    };
  }

  private static ShapedTable table(long id, @Nullable ShapedTable parent) {
    TableDefinition source =
        new TableDefinition(
            id,
            new TableName("public", "t" + id),
            null,
            null,
            List.of(),
            List.of(),
            false,
            List.of(),
            List.of(),
            List.of(),
            List.of(),
            0,
            false);
    ShapedTable.Link link =
        parent == null
            ? null
            : new ShapedTable.Link(parent, 0, List.of("parent"), List.of("id"), List.of("bigint"));
    return new ShapedTable(
        source,
        List.of(source),
        "t",
        List.of("id", "parent", "suits"),
        List.of(),
        null,
        Map.of(),
        link,
        List.of(),
        "");
  }
}
