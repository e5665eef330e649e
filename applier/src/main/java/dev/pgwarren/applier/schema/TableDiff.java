package dev.pgwarren.applier.schema;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/**
 * Pairs the columns, constraints and indexes that a table had with those that it should have.
 *
 * @param manual whether the user makes the changes, so that only the result can be seen
 */
record TableDiff(
    TableDefinition old, TableDefinition shape, boolean manual, Redefinitions redefinitions) {
  /** Where every name means what it did. */
  TableDiff(TableDefinition old, TableDefinition shape, boolean manual) {
    this(old, shape, manual, Redefinitions.NONE);
  }

  Optional<Column> was(Column column) {
    return byName() ? old.column(column.name()) : old.column(column.number());
  }

  List<Column> droppedColumns() {
    boolean byName = byName();
    return old.columns().stream()
        .filter(c -> (byName ? shape.column(c.name()) : shape.column(c.number())).isEmpty())
        // A generated column goes before those that it reads.
        .sorted(Comparator.comparing(column -> column.generated() == null))
        .toList();
  }

  /**
   * An id outlasts a rename of the part or its columns; a name and text outlast a rebuild or an
   * upgrade.
   */
  Optional<TablePart> was(TablePart part) {
    if (part.columns().stream()
        .map(shape::column)
        .flatMap(Optional::stream)
        .anyMatch(this::replaced)) {
      return Optional.empty();
    }
    boolean byName = byName();
    return old.parts().stream()
        .filter(was -> was.kind() == part.kind() && was.deferral().equals(part.deferral()))
        .filter(was -> !redefinitions.outdate(was, part))
        .filter(was -> byName || was.columns().equals(part.columns()))
        .filter(
            was ->
                (was.id() == part.id() && !byName)
                    || (was.name().equals(part.name())
                        && was.definition().equals(part.definition())
                        && Objects.equals(was.target(), part.target())))
        .min(
            Comparator.comparing(
                was ->
                    !was.name().equals(part.name())
                        || !was.definition().equals(part.definition())));
  }

  List<TablePart> droppedParts() {
    Set<TablePart> staying =
        shape.parts().stream().map(this::was).flatMap(Optional::stream).collect(toSet());
    return old.parts().stream().filter(part -> !staying.contains(part)).toList();
  }

  /**
   * Whether the link to a parent that it had still stands. An inheritance child whose columns
   * change is altered on its own and linked afresh, as nothing says which changes came from its
   * parent. So is a partition with a new generation expression, which may be its own.
   */
  boolean staysUnder(long parent) {
    return old.parents().contains(parent)
        && shape.parents().contains(parent)
        && Objects.equals(old.bound(), shape.bound())
        && (shape.bound() != null || sameColumns())
        && !regenerates();
  }

  boolean regenerates() {
    return shape.columns().stream()
        .anyMatch(column -> was(column).filter(was -> regenerated(was, column)).isPresent());
  }

  boolean sameColumns() {
    return outline(old).equals(outline(shape));
  }

  /** Whether the column must be dropped and added, because its generation expression is new. */
  boolean regenerated(Column was, Column column) {
    return column.generated() != null
        && (was.generated() == null
            || (was.expressionId() != column.expressionId()
                && (!Objects.equals(was.expression(), column.expression())
                    || redefinitions.usedBy(column.expression()))));
  }

  /** What must be added once the table has its rows, given what was still deferred. */
  Set<String> deferred(Set<String> before) {
    Set<String> deferred = new TreeSet<>(before);
    deferred.retainAll(Set.of(DeferredDdl.KEPT_VALUES_SAVED));
    for (TablePart part : shape.parts()) {
      if (was(part).filter(was -> !before.contains(DeferredDdl.part(was))).isEmpty()) {
        deferred.add(DeferredDdl.part(part));
      } else if (part.validated()
          && was(part)
              .filter(was -> !was.validated() || before.contains(DeferredDdl.validation(was)))
              .isPresent()) {
        deferred.add(DeferredDdl.validation(part));
      }
    }
    for (Column column : shape.columns()) {
      Optional<Column> was = was(column).filter(c -> !regenerated(c, column));
      if (column.notNull()
          && was.filter(c -> c.notNull() && !before.contains(DeferredDdl.notNull(c))).isEmpty()) {
        deferred.add(DeferredDdl.notNull(column));
      }
      if (column.identity() != null
          && was.filter(
                  c ->
                      Objects.equals(c.identity(), column.identity())
                          && !before.contains(DeferredDdl.identity(c)))
              .isEmpty()) {
        deferred.add(DeferredDdl.identity(column));
      }
    }
    for (long parent : shape.parents()) {
      if (!staysUnder(parent) || before.contains(DeferredDdl.parent(parent))) {
        deferred.add(DeferredDdl.parent(parent));
      }
    }
    return deferred;
  }

  /**
   * What went along with a column or with a parent's constraint, or when the table was released.
   */
  Set<String> lost(ActualTable before, ActualTable now, boolean released) {
    Set<String> lost = new TreeSet<>();
    for (TablePart part : shape.parts()) {
      boolean had = was(part).filter(before::has).isPresent();
      if (!now.has(part) && (had || (released && part.target() != null))) {
        lost.add(DeferredDdl.part(part));
      }
    }
    for (Column column : shape.columns()) {
      if (column.notNull() && before.notNull(column.name()) && !now.notNull(column.name())) {
        lost.add(DeferredDdl.notNull(column));
      }
    }
    if (released) {
      shape.parents().forEach(parent -> lost.add(DeferredDdl.parent(parent)));
    }
    return lost;
  }

  /** The difference from a table that has nothing. */
  static TableDiff fromNothing(TableDefinition shape) {
    return new TableDiff(
        new TableDefinition(
            shape.id(),
            shape.name(),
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
            false),
        shape,
        false);
  }

  private static List<String> outline(TableDefinition table) {
    return table.columns().stream()
        .map(
            c ->
                "%s %s %s %s %s"
                    .formatted(
                        c.number(), c.name(), c.typeId(), c.typeAndCollation(), c.generated()))
        .toList();
  }

  private boolean replaced(Column column) {
    return was(column)
        .filter(was -> was.typeId() == column.typeId() && !regenerated(was, column))
        .isEmpty();
  }

  // Where a name changed hands, nothing shows whether the user has renamed the columns yet.
  // The table is then copied, so names are enough.
  private boolean byName() {
    return manual && namesReused();
  }

  /** Whether a name now stands for another column. */
  boolean namesReused() {
    Map<String, Integer> numbers =
        old.columns().stream().collect(Collectors.toMap(Column::name, Column::number));
    return shape.columns().stream()
        .anyMatch(c -> numbers.getOrDefault(c.name(), c.number()) != c.number());
  }
}
