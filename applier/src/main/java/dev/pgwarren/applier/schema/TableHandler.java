package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Creates, adopts or alters a table, and decides whether it must be copied and what is deferred.
 */
final class TableHandler {
  private final Plan plan;
  private final Inventory inventory;
  private final Step step;
  private final boolean replace;

  TableHandler(Plan plan, Inventory inventory, Step step, boolean replace) {
    this.plan = plan;
    this.inventory = inventory;
    this.step = step;
    this.replace = replace;
  }

  /** Refuses the tables that are there already and cannot be taken up. */
  void checkExisting() {
    List<TableName> existing = new ArrayList<>();
    for (TableMapping mapping : step.selection().all()) {
      ActualTable actual = plan.actual().table(mapping.target());
      if (actual == null || plan.table(mapping.source().id()) != null || plan.blocked()) {
        continue;
      }
      String other = plan.actual().otherStream(actual);
      if (other != null) {
        throw Failure.of(
                Condition.TABLE_TAKEN, "the stream " + other + " already feeds " + mapping.target())
            .hint("leave the table out, or give it another name with an into rule");
      }
      if (actual.partitioned() != mapping.source().partitioned()) {
        throw Failure.of(
                Condition.TABLE_DIFFERS,
                mapping.target() + " is partitioned on only one of primary and replica")
            .hint("drop it on the replica, and the applier creates it as the primary has it");
      }
      existing.add(mapping.target());
    }
    if (!replace && !existing.isEmpty()) {
      plan.optional(new SchemaOp.RequireEmpty(existing));
    }
  }

  /**
   * Returns whether the table changes, so that its state is known only after this stage.
   *
   * @param before a tracked table as it was before this step changed any column
   */
  boolean build(TableDefinition shape, @Nullable ActualTable before) {
    TableState known = plan.table(shape.id());
    ActualTable actual = known == null ? plan.actual().table(shape.name()) : plan.actual(known);
    int size = plan.size();
    Runnable record = actual == null ? create(shape) : alter(shape, known, actual, before);
    if (plan.size() == size) {
      record.run();
      return false;
    }
    plan.afterwards(record);
    return true;
  }

  private Runnable create(TableDefinition shape) {
    inventory.needSchema(shape.name().schema());
    shape.columns().stream()
        .filter(Column::keptAsText)
        .forEach(
            column ->
                plan.warn(
                    shape.name()
                        + "."
                        + column.name()
                        + " is kept as text, since its values cannot be read back as its own type"));
    SchemaOp create = new SchemaOp.CreateTable(shape.name(), shape);
    plan.require(create);
    return () -> {
      if (plan.outcomes().fellBack().contains(create)) {
        shape.columns().stream()
            .filter(column -> column.generated() == null && column.expression() != null)
            .forEach(
                column ->
                    plan.during(
                        Plan.Phase.AFTER_COLUMNS,
                        () ->
                            plan.optional(
                                new SchemaOp.SetDefault(
                                    shape.name(), column.name(), column.expression()))));
      }
      Set<String> deferred = TableDiff.fromNothing(shape).deferred(Set.of());
      shape.columns().forEach(column -> deferred.remove(DeferredDdl.notNull(column)));
      ActualTable created = plan.manual() ? null : plan.actual().table(shape.name());
      put(
          shape,
          created == null ? 0 : created.id(),
          deferred,
          Set.of(),
          !step.born(mapping(shape).source()));
    };
  }

  private Runnable alter(
      TableDefinition shape,
      @Nullable TableState known,
      ActualTable actual,
      @Nullable ActualTable before) {
    TableState.Built had = known == null ? TableState.Built.AS_IT_IS : known.built();
    TableDiff diff = plan.diff(requireNonNullElse(had.shape(), shape), shape);
    // Under --replace, a newly born table can find rows in its place.
    boolean stale =
        known == null
            ? !step.born(mapping(shape).source()) || replace
            : stale(known, diff, requireNonNull(before));
    if (had.shape() == null) {
      adopt(shape, actual);
    }
    // A crash of the replica would empty an unlogged table behind its position.
    if (actual.unlogged() && !actual.partitioned()) {
      plan.require(new SchemaOp.SetLogged(actual.name()));
    }
    // The primary's checks that could stop its own rows are added again, with a guard.
    List<TablePart> unguarded =
        shape.constraints().stream()
            .filter(part -> !plan.manual() && actual.unguardedChecks().contains(part.name()))
            .toList();
    unguarded.forEach(
        part -> plan.attempt(new SchemaOp.DropPart(shape.name(), part.name(), false)));
    Set<String> kept = new TreeSet<>(had.kept());
    boolean setsAside = !shape.partitioned() && !kept.isEmpty() && !diff.sameColumns();
    if (!plan.manual() && (setsAside || diff.regenerates())) {
      freeChildren(shape);
    }
    ColumnHandler columns = new ColumnHandler(plan, diff, actual, inherited(shape, actual), kept);
    columns.run(column -> missing(shape, column));
    checkMissing(diff);
    return () -> {
      boolean valuesLost = known != null && columns.valuesLost();
      if (valuesLost) {
        step.selection().tree(shape.id()).forEach(this::copyAgain);
      }
      ActualTable now = requireNonNull(plan.actual().table(actual.id()));
      Set<String> deferred = diff.deferred(had.owed());
      unguarded.stream()
          .filter(part -> !now.has(part))
          .forEach(part -> deferred.add(DeferredDdl.part(part)));
      if (known != null && before != null && !plan.manual()) {
        deferred.addAll(diff.lost(before, now, known.phase() == TableState.Phase.RELEASED));
      }
      put(shape, actual.id(), deferred, kept, stale || valuesLost);
    };
  }

  // A child may have the primary's values in a column of the name that its parent sets aside, or
  // keep a generation expression that its parent replaces.
  private void freeChildren(TableDefinition shape) {
    for (TableMapping below : step.selection().tree(shape.id())) {
      TableState child = plan.table(below.source().id());
      if (child != null && below.source().parents().contains(shape.id())) {
        new TableLinker(plan).unlink(child, shape.id());
        plan.defer(child.id(), DeferredDdl.parent(shape.id()));
      }
    }
  }

  private void put(
      TableDefinition shape, long relation, Set<String> deferred, Set<String> kept, boolean stale) {
    TableMapping mapping = mapping(shape);
    TableState.Built built =
        new TableState.Built(
            shape, mapping.ruleName(), mapping.ruleText(), deferred, kept, mapping.hidden());
    plan.put(
        requireNonNullElse(plan.table(shape.id()), TableState.created(shape.id(), relation, built))
            .rebuilt(built, stale));
  }

  private TableMapping mapping(TableDefinition shape) {
    return requireNonNull(step.selection().get(shape.id()));
  }

  // An existing table is used as it is. This says where that may not be what the user wants.
  private void adopt(TableDefinition shape, ActualTable actual) {
    for (Column column : shape.columns()) {
      actual
          .column(column.name())
          .filter(own -> !own.type().equals(column.type()) && !column.keptAsText())
          .ifPresent(
              own ->
                  plan.warn(
                      "%s.%s is %s here and %s on the primary; values are converted, which may round them"
                          .formatted(shape.name(), column.name(), own.type(), column.type())));
    }
    List<String> key = shape.keyNames();
    if (!key.isEmpty()
        && !shape.partitioned()
        && actual.indexes().stream()
            .noneMatch(i -> !i.columns().isEmpty() && key.contains(i.columns().get(0)))) {
      plan.warn(
          "%s has no index on its key (%s), so each batch will scan it"
              .formatted(shape.name(), String.join(", ", key)));
    }
  }

  // Whether the rows that the table has can no longer be brought up to date from the log.
  private boolean stale(TableState known, TableDiff diff, ActualTable actual) {
    if (!known.built().rule().equals(mapping(diff.shape()).ruleText())
        || diff.old().generation() != diff.shape().generation()
        || diff.namesReused()) {
      return true;
    }
    // Someone has dropped a column on the replica, or added one that the primary only now adds.
    for (Column column : plan.manual() ? List.<Column>of() : diff.shape().columns()) {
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
      TableState parent = plan.table(id);
      if (parent != null && actual.parents().contains(parent.relation())) {
        Stream.of(parent.built().shape(), step.oldShape(id))
            .filter(Objects::nonNull)
            .forEach(above -> above.columns().forEach(column -> names.add(column.name())));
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

  private void copyAgain(TableMapping mapping) {
    plan.tables().computeIfPresent(mapping.source().id(), (id, table) -> table.invalidate());
  }
}
