package dev.pgwarren.applier.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

class StagesTest {
  // Enough for one table whose definition changes.
  private static final int ONE_TABLE = 6;

  @Test
  void whatFitsIsOneStage() {
    assertThat(
            stages(
                Catalog.EMPTY, catalog(Sample.named(1, "a"), Sample.named(2, "b")), 2 * ONE_TABLE))
        .containsExactly(Set.of("table:1", "table:2"));
  }

  @Test
  void aNewPartitionComesAfterItsParent() {
    assertThat(
            stages(
                Catalog.EMPTY,
                catalog(Sample.named(1, "part", 2L), Sample.named(2, "parent")),
                ONE_TABLE))
        .containsExactly(Set.of("table:2"), Set.of("table:1"));
  }

  @Test
  void tablesThatTradeNamesChangeTogether() {
    Catalog before = catalog(Sample.named(1, "a"), Sample.named(2, "b"), Sample.named(3, "c"));
    Catalog after = catalog(Sample.named(1, "c"), Sample.named(2, "d"), Sample.named(3, "a"));
    assertThat(stages(before, after, ONE_TABLE))
        .containsExactly(Set.of("table:1", "table:3"), Set.of("table:2"));
  }

  @Test
  void aPartitionChangesWithItsParent() {
    Catalog before =
        catalog(Sample.named(1, "part", 3L), Sample.named(2, "b"), Sample.named(3, "parent"));
    Catalog after =
        catalog(Sample.named(1, "part2", 3L), Sample.named(2, "b2"), Sample.named(3, "parent2"));
    assertThat(stages(before, after, ONE_TABLE))
        .containsExactly(Set.of("table:1", "table:3"), Set.of("table:2"));
  }

  @Test
  void tablesThatATransactionWroteShareAStage() {
    Catalog after = catalog(Sample.named(1, "a"), Sample.named(2, "b"), Sample.named(3, "c"));
    List<List<Long>> together = List.of(List.of(9L, 1L, 3L));
    assertThat(Stages.of(Catalog.EMPTY, after, after.definitions().keySet(), together, ONE_TABLE))
        .containsExactly(Set.of("table:1", "table:3"), Set.of("table:2"));
  }

  private static List<Set<String>> stages(Catalog before, Catalog after, int capacity) {
    return Stages.of(before, after, after.definitions().keySet(), capacity);
  }

  private static Catalog catalog(TableDefinition... tables) {
    Map<String, Definition> definitions = new TreeMap<>();
    List.of(tables).forEach(table -> definitions.put(Catalog.tableKey(table.id()), table));
    return Catalog.EMPTY.with(definitions);
  }
}
