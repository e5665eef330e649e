package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.LongPredicate;
import java.util.function.Predicate;

/** Adds what was deferred until a table has its rows: keys, indexes, constraints and links. */
record PostDataBuilder(Plan plan, Selection selection) {
  /** Partitions come first: a parent then finds their indexes in place, and only attaches them. */
  static List<TableState> due(Selection selection, Map<Long, TableState> tables) {
    return pending(selection, tables, table -> ready(selection, tables, table.id()));
  }

  void finish(List<TableState> due) {
    build(due, table -> new TreeSet<>(table.built().owed()));
    plan.stages(
        () ->
            foreignKeys(
                due(selection, plan.tables()), target -> ready(selection, plan.tables(), target)));
  }

  /**
   * Shows all of it for the new tables, to a user who is about to create them by hand. The other
   * tables' rows may not meet their constraints until the batch is applied.
   */
  void preview() {
    Predicate<TableState> absent = table -> table.relation() == 0;
    build(pending(selection, plan.tables(), absent), PostDataBuilder::holdingForAllRows);
    plan.stages(() -> foreignKeys(pending(selection, plan.tables(), absent), target -> true));
  }

  void afterLoad(TableState table) {
    own(table, holdingForAllRows(table));
  }

  private static List<TableState> pending(
      Selection selection, Map<Long, TableState> tables, Predicate<TableState> filter) {
    Deque<TableState> due = new ArrayDeque<>();
    for (TableMapping mapping : selection.all()) {
      TableState table = tables.get(mapping.source().id());
      if (table != null && !table.built().owed().isEmpty() && filter.test(table)) {
        due.push(table);
      }
    }
    return List.copyOf(due);
  }

  // Whether the table, and each below it, is as of the position.
  private static boolean ready(Selection selection, Map<Long, TableState> tables, long id) {
    return selection.get(id) != null
        && selection.tree(id).stream()
            .map(below -> tables.get(below.source().id()))
            .allMatch(table -> table != null && table.phase() == TableState.Phase.READY);
  }

  // A check that is not validated would reject rows that it, or a table below it, is yet to get.
  private static Set<String> holdingForAllRows(TableState table) {
    Set<String> deferred = new TreeSet<>(table.built().owed());
    table.shape().parts().stream()
        .filter(part -> !part.validated())
        .forEach(part -> deferred.remove(DeferredDdl.part(part)));
    return deferred;
  }

  private void build(List<TableState> due, Function<TableState, Set<String>> toAdd) {
    for (TableState table : due) {
      Set<String> deferred = toAdd.apply(table);
      deferred.remove(DeferredDdl.KEPT_VALUES_SAVED);
      own(table, deferred);
      plan.put(table.with(table.built().owing(deferred)));
    }
    plan.afterwards(() -> new TableLinker(plan).link(due));
  }

  // Takes what it adds out of the set.
  private void own(TableState table, Set<String> deferred) {
    TableDefinition shape = table.shape();
    ActualTable actual = plan.actual(table);
    for (Column column : shape.columns()) {
      ActualTable.Attribute attribute = actual.column(column.name()).orElse(null);
      if (deferred.remove(DeferredDdl.notNull(column))
          && (attribute == null || !attribute.notNull())
          && !comesFromParent(table, column)) {
        plan.optional(
            new SchemaOp.SetNotNull(shape.name(), shape.partitioned(), column.name(), true));
      }
      String identity = attribute == null ? null : attribute.identity();
      if (deferred.remove(DeferredDdl.identity(column))
          && !Objects.equals(identity, column.identity())) {
        identity(shape, column, identity != null);
      }
    }
    for (TablePart part : shape.parts()) {
      if (part.target() == null
          && deferred.remove(DeferredDdl.part(part))
          && !actual.has(part)
          && !(part.kind() == TablePart.Kind.PRIMARY_KEY
              && actual.constraints().containsValue("p"))) {
        plan.optional(new SchemaOp.AddPart(shape.name(), actual.partitioned(), part));
      }
      if (deferred.remove(DeferredDdl.validation(part))) {
        plan.optional(new SchemaOp.ValidateConstraint(shape.name(), part.name()));
      }
    }
  }

  // From PostgreSQL 18 on, a partition's NOT NULL has the primary's name only if it is inherited.
  private boolean comesFromParent(TableState table, Column column) {
    TableDefinition shape = table.shape();
    TableMapping parent = shape.bound() == null ? null : selection.get(shape.parents().get(0));
    return parent != null
        && !selection.catalog().objects().isEmpty()
        && plan.actual(table).partition()
        && parent.source().column(column.name()).filter(Column::notNull).isPresent();
  }

  // A partition shares its parent's identity, and has no sequence of its own.
  private void identity(TableDefinition shape, Column column, boolean exists) {
    SequenceDefinition.Owner owner =
        new SequenceDefinition.Owner(shape.id(), column.number(), true);
    for (String need : requireNonNull(selection.get(shape.id())).source().needs()) {
      if (selection.catalog().get(need) instanceof SequenceDefinition sequence
          && owner.equals(sequence.owner())) {
        TableName name = selection.target(sequence);
        plan.optional(
            exists
                ? new SchemaOp.SetIdentity(shape.name(), column.name(), column.identity())
                : new SchemaOp.AddIdentity(shape.name(), column, name, sequence));
        // A table that was made like another can have an identity of another type than its
        // column's.
        if (!exists && !sequence.type().equals(column.type())) {
          plan.optional(new SchemaOp.AlterSequence(name, sequence, false));
        }
      }
    }
  }

  private void foreignKeys(List<TableState> due, LongPredicate ready) {
    for (TableState table : due) {
      for (TablePart part : table.shape().constraints()) {
        TablePart.Target target = part.target();
        if (target != null
            && ready.test(target.table())
            && plan.claim(table.id(), DeferredDdl.part(part))
            && !plan.actual(table).has(part)) {
          plan.optional(
              new SchemaOp.AddPart(table.shape().name(), plan.actual(table).partitioned(), part));
        }
      }
    }
  }
}
