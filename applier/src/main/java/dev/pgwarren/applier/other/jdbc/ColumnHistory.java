package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.PreRowMigration;
import dev.pgwarren.applier.other.flat.UnrepresentableValueException;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells from a step what became of the columns of one table, or of a tree of partitions. */
record ColumnHistory(Step step, List<TableMapping> group, boolean drops)
    implements PreRowMigration.History {
  /** One that the primary still has is hidden by a rule, and must go. */
  @Override
  public boolean keeps(FlatTable.Field field) {
    return !drops && field.number() > 0 && group.get(0).source().column(field.number()).isEmpty();
  }

  @Override
  public @Nullable String fill(FlatTable.Field field) {
    Set<Optional<String>> values = new HashSet<>();
    for (TableMapping mapping : group) {
      TableDefinition old = step.oldShape(mapping.source().id());
      if (mapping.source().partitioned() || !step.tracked().containsKey(mapping.source().id())) {
        continue;
      }
      Column column = mapping.source().column(field.name()).orElse(null);
      if (old == null
          || column == null
          || old.column(column.number()).isPresent()
          || !mapping.keeps(column.number())) {
        throw new UnrepresentableValueException("the column is not new on the primary");
      }
      values.add(Optional.ofNullable(column.missing()).map(field.type()::fromPrimary));
    }
    if (values.size() > 1) {
      throw new UnrepresentableValueException("partitions differ in it");
    }
    return values.stream().flatMap(Optional::stream).findAny().orElse(null);
  }
}
