package dev.pgwarren.applier.simulation;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.publisher.stream.ShapeHistory;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The further stream of a {@link ModelPrimary}, as of one batch. A table's rule hides the multiples
 * of a number, and the real {@link ShapeHistory} says what follows from a change of that.
 *
 * @param rules by the table's index; one that has none shows every row
 */
record ModelStream(Map<Integer, Integer> rules, ShapeHistory history) {
  static final ModelStream NONE = new ModelStream(Map.of(), ShapeHistory.NONE);

  /** The stream with these rules and tables, from a batch on. */
  ModelStream next(long batch, Map<Integer, Integer> nextRules, List<TableDefinition> tables) {
    Map<String, Definition> definitions = new HashMap<>();
    Map<String, String> signatures = new HashMap<>();
    for (TableDefinition table : tables) {
      String key = Catalog.tableKey(table.id());
      definitions.put(key, table);
      signatures.put(key, table.generation() + " " + nextRules.get(ModelPrimary.index(table.id())));
    }
    return new ModelStream(
        Map.copyOf(nextRules), history.next(batch, definitions, signatures, Set.of(), Map.of()));
  }

  /** The row, or null if it is hidden. */
  @Nullable Integer shown(int table, @Nullable Integer row) {
    Integer rule = rules.get(table);
    return row == null || (rule != null && row % rule == 0) ? null : row;
  }

  List<Set<Integer>> shown(List<Set<Integer>> tables) {
    return rules.isEmpty()
        ? tables
        : IntStream.range(0, tables.size())
            .mapToObj(
                table ->
                    tables.get(table).stream()
                        .filter(row -> shown(table, row) != null)
                        .collect(toSet()))
            .toList();
  }
}
