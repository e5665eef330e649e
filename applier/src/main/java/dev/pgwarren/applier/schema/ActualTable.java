package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A table as the replica has it now, which may differ from what the applier built.
 *
 * @param constraints the catalog's letter for each, by name
 * @param reacts whether it has triggers or foreign keys that an ordinary write would fire
 * @param unguardedChecks the checks that could refuse a row which they once accepted
 */
public record ActualTable(
    long id,
    TableName name,
    boolean partitioned,
    boolean partition,
    List<Long> parents,
    List<Attribute> columns,
    Map<String, String> constraints,
    List<Index> indexes,
    boolean reacts,
    boolean unlogged,
    List<String> inheritedForeignKeys,
    List<String> unguardedChecks) {

  /** An applier of release 0.1.0 in the same database installs a reader that gives neither list. */
  public ActualTable {
    inheritedForeignKeys = requireNonNullElse(inheritedForeignKeys, List.of());
    unguardedChecks = requireNonNullElse(unguardedChecks, List.of());
  }

  /** See {@code sql/replica/replica_table_shapes.sql}. */
  public record Attribute(
      String name,
      String type,
      String cast,
      String equality,
      boolean notNull,
      boolean generated,
      @Nullable String identity) {}

  /** {@code columns} is empty unless the index finds rows by plain columns. */
  public record Index(String name, boolean unique, List<String> columns) {}

  /** Stands for a table that is yet to be created. */
  public static ActualTable absent(TableName name) {
    return new ActualTable(
        0, name, false, false, List.of(), List.of(), Map.of(), List.of(), false, false, List.of(),
        List.of());
  }

  public Optional<Attribute> column(String columnName) {
    return columns.stream().filter(column -> column.name().equals(columnName)).findFirst();
  }

  boolean notNull(String columnName) {
    return column(columnName).filter(Attribute::notNull).isPresent();
  }

  public boolean has(TablePart part) {
    return part.index()
        ? indexes.stream().anyMatch(index -> index.name().equals(part.name()))
        : constraints.containsKey(part.name());
  }
}
