package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Creates or alters one table, and decides whether it must be copied and what it is then owed. */
record TableSync(Ddl ddl, Tables tables, Step step, Adoption adoption) {
  /** {@code before} is a tracked table as it was before this step changed any column. */
  void build(TableDefinition shape, @Nullable ActualTable before) throws SQLException {
    TableMapping choice = requireNonNull(step.selection().get(shape.id()));
    TableState known = tables.get(shape.id());
    ActualTable actual =
        known == null
            ? CatalogQueries.table(ddl.session(), shape.name()).orElse(null)
            : tables.actual(known);
    TableState.Built had = known == null ? TableState.Built.AS_IT_IS : known.built();
    TableDiff diff =
        new TableDiff(Objects.requireNonNullElse(had.shape(), shape), shape, ddl.manual());
    // Under --replace, a newly born table can find rows in its place.
    boolean copy =
        known == null
            ? !step.born(choice.source()) || (actual != null && adoption.replace())
            : stale(known, choice, diff, requireNonNull(before));
    Set<String> kept = new TreeSet<>(had.kept());
    Set<String> owed;
    long relation;
    if (actual == null) {
      relation = adoption.create(shape);
      owed = TableDiff.fromNothing(shape).owed(Set.of());
      shape.columns().forEach(column -> owed.remove(Owed.notNull(column)));
    } else {
      relation = actual.id();
      if (had.shape() == null) {
        Adoption.review(shape, actual);
        adoption.requireLogged(actual);
      }
      ColumnSync columns = new ColumnSync(ddl, diff, actual, inherited(shape, actual), kept);
      if (columns.run(column -> missing(shape, column)) && known != null) {
        step.selection().tree(shape.id()).forEach(this::copyAgain);
        copy = true;
      }
      checkMissing(diff);
      owed = diff.owed(had.owed());
      if (known != null && before != null && !ddl.manual()) {
        owed.addAll(lost(known, diff, before));
      }
    }
    TableState.Built built =
        new TableState.Built(
            shape, choice.ruleName(), choice.ruleText(), owed, kept, choice.hidden());
    TableState table = known == null ? TableState.created(shape.id(), relation, built) : known;
    tables.put(table.rebuilt(built, copy));
  }

  // Whether the rows that the table has can no longer be brought up to date from the log.
  private boolean stale(TableState known, TableMapping choice, TableDiff diff, ActualTable actual) {
    if (known.phase() == TableState.Phase.RELEASED
        || !known.built().rule().equals(choice.ruleText())
        || diff.old().generation() != diff.shape().generation()
        || diff.namesReused()) {
      return true;
    }
    // Someone has dropped a column on the replica, or added one that the primary only now adds.
    for (Column column : ddl.manual() ? List.<Column>of() : diff.shape().columns()) {
      boolean present = actual.column(column.name()).isPresent();
      Column was = diff.was(column).orElse(null);
      if (was == null ? present : !present && actual.column(was.name()).isEmpty()) {
        return true;
      }
    }
    return false;
  }

  // The columns that statements on a parent look after.
  private Set<String> inherited(TableDefinition shape, ActualTable actual) {
    Set<String> names = new HashSet<>();
    for (long id : shape.parents()) {
      TableState parent = tables.get(id);
      if (parent != null && actual.parents().contains(parent.relation())) {
        for (TableDefinition above :
            new TableDefinition[] {parent.built().shape(), step.oldShape(id)}) {
          if (above != null) {
            above.columns().forEach(column -> names.add(column.name()));
          }
        }
      }
    }
    return names;
  }

  // A partitioned table has no rows to give a value to, so its partitions know it.
  private Optional<String> missing(TableDefinition shape, Column column) {
    return !shape.partitioned()
        ? Optional.ofNullable(column.missing())
        : staying(shape).stream()
            .flatMap(below -> below.source().column(column.name()).map(Column::missing).stream())
            .findFirst();
  }

  // One that was detached for a while may have got a new column with a value of its own.
  private void checkMissing(TableDiff diff) {
    for (Column column : diff.shape().columns()) {
      if (diff.was(column).isEmpty()) {
        Optional<String> given = missing(diff.shape(), column);
        staying(diff.shape()).stream()
            .filter(
                below -> !below.source().column(column.name()).map(Column::missing).equals(given))
            .forEach(this::copyAgain);
      }
    }
  }

  // The tables with rows that are below this one, and have the parents that they had.
  private List<TableMapping> staying(TableDefinition shape) {
    return step.selection().tree(shape.id()).stream()
        .filter(below -> below.source().id() != shape.id() && !below.source().partitioned())
        .filter(
            below -> {
              TableDefinition old = step.oldShape(below.source().id());
              return old != null
                  && old.parents().stream().anyMatch(below.source().parents()::contains);
            })
        .toList();
  }

  private void copyAgain(TableMapping choice) {
    TableState table = tables.get(choice.source().id());
    if (table != null && table.holdsRows()) {
      tables.put(table.invalidate());
    }
  }

  // What went along with a column or with a parent's constraint, or when the table was released.
  private Set<String> lost(TableState known, TableDiff diff, ActualTable before)
      throws SQLException {
    ActualTable now = requireNonNull(tables.actual(known));
    boolean released = known.phase() == TableState.Phase.RELEASED;
    Set<String> lost = new HashSet<>();
    for (TablePart part : diff.shape().parts()) {
      boolean had = diff.was(part).filter(before::has).isPresent();
      if (!now.has(part) && (had || (released && part.target() != null))) {
        lost.add(Owed.part(part));
      }
    }
    for (Column column : diff.shape().columns()) {
      if (column.notNull() && notNull(before, column) && !notNull(now, column)) {
        lost.add(Owed.notNull(column));
      }
    }
    if (released) {
      diff.shape().parents().forEach(parent -> lost.add(Owed.parent(parent)));
    }
    return lost;
  }

  private static boolean notNull(ActualTable table, Column column) {
    return table.column(column.name()).filter(ActualTable.Attribute::notNull).isPresent();
  }
}
