package dev.pgwarren.applier.postgres.schema;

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
record TableDiff(TableDefinition old, TableDefinition shape, boolean manual) {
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

  /** An id outlasts a rename of the part or its columns; a name and text outlast a REINDEX. */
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
        .filter(was -> byName || was.columns().equals(part.columns()))
        .filter(
            was ->
                (was.id() == part.id() && !byName)
                    || (was.name().equals(part.name())
                        && was.definition().equals(part.definition())
                        && (part.target() == null || was.id() == part.id())))
        .findFirst();
  }

  List<TablePart> droppedParts() {
    Set<TablePart> staying =
        shape.parts().stream().map(this::was).flatMap(Optional::stream).collect(toSet());
    return old.parts().stream().filter(part -> !staying.contains(part)).toList();
  }

  /**
   * Whether the link to a parent that it had still stands. An inheritance child whose columns
   * change is altered on its own and linked afresh, as nothing says which changes came from its
   * parent.
   */
  boolean staysUnder(long parent) {
    return old.parents().contains(parent)
        && shape.parents().contains(parent)
        && Objects.equals(old.bound(), shape.bound())
        && (shape.bound() != null || outline(old).equals(outline(shape)));
  }

  /** Whether the column must be dropped and added, because its generation expression is new. */
  boolean regenerated(Column was, Column column) {
    return column.generated() != null
        && (was.generated() == null
            || (was.expressionId() != column.expressionId()
                && !Objects.equals(was.expression(), column.expression())));
  }

  /** What must be added once the table has its rows, given what was still owed. */
  Set<String> owed(Set<String> before) {
    Set<String> owed = new TreeSet<>(before);
    owed.retainAll(Set.of(Owed.KEPT_VALUES_SAVED));
    for (TablePart part : shape.parts()) {
      if (was(part).filter(was -> !before.contains(Owed.part(was))).isEmpty()) {
        owed.add(Owed.part(part));
      } else if (part.validated()
          && was(part)
              .filter(was -> !was.validated() || before.contains(Owed.validation(was)))
              .isPresent()) {
        owed.add(Owed.validation(part));
      }
    }
    for (Column column : shape.columns()) {
      Optional<Column> was = was(column).filter(c -> !regenerated(c, column));
      if (column.notNull()
          && was.filter(c -> c.notNull() && !before.contains(Owed.notNull(c))).isEmpty()) {
        owed.add(Owed.notNull(column));
      }
      if (column.identity() != null
          && was.filter(
                  c ->
                      Objects.equals(c.identity(), column.identity())
                          && !before.contains(Owed.identity(c)))
              .isEmpty()) {
        owed.add(Owed.identity(column));
      }
    }
    for (long parent : shape.parents()) {
      if (!staysUnder(parent) || before.contains(Owed.parent(parent))) {
        owed.add(Owed.parent(parent));
      }
    }
    return owed;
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

  // Where a name changed hands, nothing shows whether the user has renamed the columns yet. The
  // table
  // is then copied, so names are enough.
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
