package dev.pgwarren.common.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A table, partitioned table or partition.
 *
 * @param bound set for a partition
 * @param excludes whether exclude-columns hides any of its columns
 * @param key the numbers of the columns that identify a row; empty if none do
 * @param generation rises when rows changed in a way that the log does not show
 * @param born whether the log holds every row that the table has ever had
 */
public record TableDefinition(
    long id,
    TableName name,
    @Nullable String partitionKey,
    @Nullable String bound,
    List<Long> parents,
    List<Column> columns,
    boolean excludes,
    List<Integer> key,
    List<TablePart> constraints,
    List<TablePart> indexes,
    List<String> needs,
    long generation,
    boolean born,
    List<String> uses)
    implements Definition {

  public TableDefinition {
    uses = requireNonNullElse(uses, List.of());
  }

  /** One that uses no text search object. */
  public TableDefinition(
      long id,
      TableName name,
      @Nullable String partitionKey,
      @Nullable String bound,
      List<Long> parents,
      List<Column> columns,
      boolean excludes,
      List<Integer> key,
      List<TablePart> constraints,
      List<TablePart> indexes,
      List<String> needs,
      long generation,
      boolean born) {
    this(
        id,
        name,
        partitionKey,
        bound,
        parents,
        columns,
        excludes,
        key,
        constraints,
        indexes,
        needs,
        generation,
        born,
        List.of());
  }

  /** A partitioned table holds no rows of its own. */
  public boolean partitioned() {
    return partitionKey != null;
  }

  public Optional<Column> column(int number) {
    return columns.stream().filter(column -> column.number() == number).findFirst();
  }

  public Optional<Column> column(String columnName) {
    return columns.stream().filter(column -> column.name().equals(columnName)).findFirst();
  }

  public List<String> keyNames() {
    return key.stream().map(number -> column(number).orElseThrow().name()).toList();
  }

  public List<String> storedNames() {
    return columns.stream().filter(Column::stored).map(Column::name).toList();
  }

  public List<TablePart> parts() {
    return Stream.concat(constraints.stream(), indexes.stream()).toList();
  }

  public TableDefinition withLineage(long newGeneration, boolean newBorn) {
    return new TableDefinition(
        id,
        name,
        partitionKey,
        bound,
        parents,
        columns,
        excludes,
        key,
        constraints,
        indexes,
        needs,
        newGeneration,
        newBorn,
        uses);
  }
}
