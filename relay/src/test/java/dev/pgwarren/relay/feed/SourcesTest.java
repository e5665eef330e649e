package dev.pgwarren.relay.feed;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.table.TableName;
import dev.pgwarren.relay.feed.Source.Task;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.Test;

/** Seeded runs of {@link Sources} between a model of some tables and a model of a consumer. */
class SourcesTest {
  private static final long PARENT = 0;
  private static final int LEAVES = 4;

  private static final class Table {
    final Set<Integer> rows = new HashSet<>();
    TableName own;
    boolean attached;

    Table(TableName own) {
      this.own = own;
    }

    List<Long> parents() {
      return attached ? List.of(PARENT) : List.of();
    }
  }

  private final Map<Long, Table> tables = new TreeMap<>();
  private final Map<TableName, Set<Integer>> consumer = new HashMap<>();
  private final Deque<Runnable> log = new ArrayDeque<>();
  private final List<TableName> truncated = new ArrayList<>();
  private Sources sources;
  private int lastRow;

  @Test
  void theConsumerEndsEqualHoweverLateTheRecordsAreRead() {
    int compared = 0;
    for (int seed = 0; seed < 3000; seed++) {
      Random random = new Random(seed);
      start();
      for (int step = 0; step < 25; step++) {
        act(random, 1 + random.nextInt(LEAVES));
        for (int left = random.nextInt(3); left > 0 && !log.isEmpty(); left--) {
          log.removeFirst().run();
        }
        if (log.isEmpty() && random.nextBoolean()) {
          catchUp();
        }
      }
      settle();
      Map<TableName, Set<Integer>> expected = new HashMap<>();
      for (Table table : tables.values()) {
        if (named(table) != null && !table.rows.isEmpty()) {
          expected.computeIfAbsent(named(table), name -> new HashSet<>()).addAll(table.rows);
        }
      }
      consumer.values().removeIf(Set::isEmpty);
      assertThat(consumer).as("seed %d", seed).isEqualTo(expected);
      compared += expected.size();
    }
    assertThat(compared).isGreaterThan(3000);
  }

  @Test
  void anAttachedTableSendsItsOwnRowsAndTruncatesOnlyItsOldName() {
    start();
    tables.get(1L).attached = true;
    insert(1);
    insert(2);
    settle();
    truncated.clear();

    tables.get(2L).attached = true;
    settle();

    assertThat(truncated).containsExactly(name("t2"));
    assertThat(consumer.get(name("t0"))).containsExactlyInAnyOrder(1, 2);
  }

  private void start() {
    tables.clear();
    consumer.clear();
    sources =
        new Sources(
            true,
            SourcesTest::selected,
            (name, members) -> {
              truncated.add(name);
              consumer.remove(name);
            });
    for (long rel = PARENT; rel <= LEAVES; rel++) {
      tables.put(rel, new Table(name("t" + rel)));
      Source.State empty = new Source.State(List.of(), false, null, null, null, null);
      sources.add(new Source(rel, name("t" + rel), empty));
    }
  }

  private void act(Random random, long rel) {
    Table table = tables.get(rel);
    switch (random.nextInt(10)) {
      case 0, 1 -> table.attached = !table.attached;
      case 2 -> truncate(rel);
      case 3 -> {
        truncate(PARENT);
        tables.forEach(
            (id, each) -> {
              if (each.attached) {
                truncate(id);
              }
            });
      }
      case 4 -> {
        TableName free = name((random.nextBoolean() ? "t" : "unwanted") + random.nextInt(7));
        if (tables.values().stream().noneMatch(each -> each.own.equals(free))) {
          table.own = free;
        }
      }
      case 5 -> {
        table.rows.clear();
        table.rows.add(++lastRow);
        log.add(() -> sources.schedule(sources.get(rel), Task.MISSED));
      }
      default -> insert(rel);
    }
  }

  private void insert(long rel) {
    int row = ++lastRow;
    tables.get(rel).rows.add(row);
    record(
        rel,
        (source, own) -> {
          if (sources.admits(source, describe(rel))) {
            consumer.computeIfAbsent(source.name, name -> new HashSet<>()).add(row);
          }
        });
  }

  private void truncate(long rel) {
    tables.get(rel).rows.clear();
    record(
        rel,
        (source, own) -> {
          if (sources.truncated(source, own)) {
            consumer.remove(own);
          }
        });
  }

  private void record(long rel, BiConsumer<Source, TableName> change) {
    TableName own = tables.get(rel).own;
    List<Long> parents = tables.get(rel).parents();
    log.add(
        () -> {
          sources.seen(sources.get(rel), own, parents);
          change.accept(sources.get(rel), own);
        });
  }

  // The triggers' keeper reports a table that is not where it last saw it.
  private void settle() {
    while (!log.isEmpty()) {
      log.removeFirst().run();
    }
    tables.keySet().forEach(rel -> sources.schedule(sources.get(rel), Task.REVIEW));
    catchUp();
  }

  private void catchUp() {
    sources.take(Task.REVIEW, 100).forEach(each -> sources.review(each, describe(each.rel), false));
    sources.take(Task.MISSED, 100).forEach(sources::heal);
    for (Task task : List.of(Task.WIPED, Task.SNAPSHOT)) {
      for (Source source : sources.take(task, 100)) {
        Table table = tables.get(source.rel);
        if (!source.name.equals(named(table))) {
          sources.schedule(source, Task.REVIEW);
          sources.schedule(source, Task.SNAPSHOT);
        } else if (!table.rows.isEmpty()) {
          sources.sending(source);
          consumer.computeIfAbsent(source.name, name -> new HashSet<>()).addAll(table.rows);
        }
      }
    }
  }

  private Description describe(long rel) {
    Table table = tables.get(rel);
    return new Description(
        named(table), table.parents(), "", rel != PARENT, 1, 0, List.of(), List.of(), List.of());
  }

  private TableName named(Table table) {
    return table.attached ? tables.get(PARENT).own : selected(table.own) ? table.own : null;
  }

  private static boolean selected(TableName name) {
    return name.name().startsWith("t");
  }

  private static TableName name(String name) {
    return new TableName("public", name);
  }
}
