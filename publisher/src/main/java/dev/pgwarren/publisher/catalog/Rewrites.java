package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides whether the DDL in one batch changed a table's rows in a way that its change records do
 * not show. In doubt the answer is yes, which costs a copy.
 */
final class Rewrites {
  private static final Set<Long> TEXT_TYPES = Set.of(25L, 1043L);

  /** A table at one end of the batch. */
  record Side(TableDefinition table, TableFacts facts, long filenode) {
    /**
     * The same table as pg_upgrade left it. That gives every column a new version and, before
     * PostgreSQL 15, names the file after the table. Any other new file is a rewrite.
     */
    Side remadeAs(Side later) {
      if (later.filenode() != filenode && later.filenode() != table.id()) {
        return this;
      }
      Map<Integer, TableFacts.Attribute> columns = new HashMap<>(facts.columns());
      columns.replaceAll(later.facts().columns()::getOrDefault);
      return new Side(table, facts.withColumns(columns), later.filenode());
    }
  }

  private Rewrites() {}

  /**
   * Why replicas must copy the table again, or null if the log is enough.
   *
   * @param announced whether the event trigger saw the DDL
   */
  static @Nullable String reason(Side before, Side after, boolean announced) {
    boolean newFile = before.filenode() != after.filenode();
    int added = 0;
    int touchedUnseen = 0;
    for (Column column : after.table().columns()) {
      Column old = before.table().column(column.number()).orElse(null);
      if (before
          .table()
          .column(column.name())
          .filter(c -> c.number() != column.number())
          .isPresent()) {
        return "the name " + column.name() + " passed from one column to another";
      }
      TableFacts.Attribute was = before.facts().columns().get(column.number());
      TableFacts.Attribute is = after.facts().columns().get(column.number());
      if (old == null && was != null) {
        return "column " + column.name() + " is no longer excluded";
      }
      boolean touched = was == null || is == null || !was.version().equals(is.version());
      if (touched && newFile) {
        return "its rows were rewritten";
      }
      if (old != null && !sameText(old, column)) {
        return "column " + column.name() + " has another type";
      }
      if (touched
          && column.equals(old)
          && was != null
          && is != null
          && was.settings() == is.settings()) {
        touchedUnseen++;
      }
    }
    for (int number : after.facts().columns().keySet()) {
      added += number > before.facts().lastColumn() ? 1 : 0;
    }
    if (after.facts().lastColumn() - before.facts().lastColumn() > added) {
      return "a column was added and dropped between two batches";
    }
    // Two columns may have traded names and traded them back. One is enough where the table may
    // have been a child for a moment, unseen by its statement triggers.
    boolean byStatement = before.facts().byStatement() || after.facts().byStatement();
    return touchedUnseen > (byStatement && !announced ? 0 : 1)
        ? "its columns were changed and changed back"
        : null;
  }

  /** Whether values that hold the object now have another text form. */
  static boolean changesText(Definition before, Definition after) {
    if (before instanceof TypeDefinition old && after instanceof TypeDefinition type) {
      return !type.labels().containsAll(old.labels())
          || !numbers(old.attributes()).equals(numbers(type.attributes()));
    }
    return before instanceof TableDefinition old
        && after instanceof TableDefinition table
        && !numbers(old.columns()).equals(numbers(table.columns()));
  }

  /** Whether any name stands for two columns in these namings, each of name to number. */
  static boolean ambiguous(List<Map<String, Integer>> namings) {
    Map<String, Integer> all = new HashMap<>();
    return namings.stream()
        .flatMap(naming -> naming.entrySet().stream())
        .anyMatch(e -> !all.computeIfAbsent(e.getKey(), name -> e.getValue()).equals(e.getValue()));
  }

  private static boolean sameText(Column old, Column column) {
    return old.typeId() == column.typeId()
        || (TEXT_TYPES.contains(old.typeId()) && TEXT_TYPES.contains(column.typeId()));
  }

  private static List<Integer> numbers(List<Column> columns) {
    return columns.stream().map(Column::number).toList();
  }
}
