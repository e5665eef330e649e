package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Ties tables to their parents, and cuts those ties. */
record TableLinker(Plan plan) {
  /** Detaches or disinherits the table, if the replica has that link. */
  void unlink(TableState table, long parentId) {
    TableState parent = plan.table(parentId);
    ActualTable child = plan.actual(table);
    if (parent == null || !child.parents().contains(parent.relation())) {
      return;
    }
    SchemaOp unlink =
        new SchemaOp.Unlink(child.name(), plan.actual(parent).name(), child.partition());
    if (plan.manual() || !child.partition()) {
      plan.require(unlink);
      return;
    }
    plan.attempt(unlink);
    plan.afterwards(
        () -> {
          // Rows that refer to a partition keep it attached, though this very batch may delete
          // them.
          if (plan.outcomes().failed().contains(unlink)) {
            List.copyOf(plan.tables().values())
                .forEach(other -> suspendForeignKeys(other, this::partitioned));
            plan.require(unlink);
          }
          // These became its own, unknown to any shape. One that the primary has is added anew.
          child
              .inheritedForeignKeys()
              .forEach(name -> plan.require(new SchemaOp.DropPart(child.name(), name, false)));
        });
  }

  /** Makes the links that were deferred. */
  void link(List<TableState> due) {
    Map<SchemaOp, TableState> attaching = new LinkedHashMap<>();
    for (TableState table : due) {
      TableDefinition shape = table.shape();
      for (long id : shape.parents()) {
        TableState parent = plan.table(id);
        if (parent == null
            || !plan.claim(table.id(), DeferredDdl.parent(id))
            || plan.actual(table).parents().contains(parent.relation())) {
          continue;
        }
        shareColumns(parent, table);
        String bound = shape.bound();
        if (bound == null) {
          inherit(plan.actual(table), plan.actual(parent));
        } else {
          if (plan.actual(table).columns().stream()
              .anyMatch(own -> shape.column(own.name()).isEmpty())) {
            shareColumns(table, parent);
          }
          SchemaOp attach = new SchemaOp.Attach(shape.name(), parent.shape().name(), bound);
          plan.attempt(attach);
          attaching.put(attach, table);
        }
      }
    }
    plan.afterwards(() -> retry(attaching));
  }

  // A partition's rows may refer to one that is attached after it.
  private void retry(Map<SchemaOp, TableState> attaching) {
    if (attaching.keySet().retainAll(plan.outcomes().failed())) {
      attaching.keySet().forEach(plan::attempt);
      plan.afterwards(() -> retry(attaching));
    } else if (plan.tables().values().stream()
        .anyMatch(t -> t.phase() != TableState.Phase.READY && t.holdsRows())) {
      // Stale rows in a table that awaits its copy can be in the way.
      attaching
          .values()
          .forEach(
              table -> plan.defer(table.id(), DeferredDdl.parent(table.shape().parents().get(0))));
    } else {
      // They refer to each other, so the foreign keys must come last.
      for (TableState table : attaching.values()) {
        for (TableState above = parent(table); above != null; above = parent(above)) {
          suspendForeignKeys(above, target -> true);
        }
      }
      attaching.keySet().forEach(plan::require);
    }
  }

  private @Nullable TableState parent(TableState table) {
    return table.shape().bound() == null ? null : plan.table(table.shape().parents().get(0));
  }

  private boolean partitioned(long id) {
    TableState table = plan.table(id);
    return table != null && plan.actual(table).partitioned();
  }

  private void suspendForeignKeys(TableState table, LongPredicate targets) {
    TableDefinition shape = table.built().shape();
    for (TablePart part : shape == null ? List.<TablePart>of() : shape.constraints()) {
      TablePart.Target target = part.target();
      if (target != null && targets.test(target.table()) && plan.actual(table).has(part)) {
        new PartHandler(plan).drop(table, plan.actual(table).name(), part);
        plan.defer(table.id(), DeferredDdl.part(part));
      }
    }
  }

  // Before PostgreSQL 18 a child may drop its parent's NOT NULL, though a new link demands it.
  private void inherit(ActualTable child, ActualTable parent) {
    List<String> nullable =
        parent.columns().stream()
            .filter(column -> column.notNull() && !plan.manual())
            .map(ActualTable.Attribute::name)
            .filter(name -> child.column(name).filter(column -> !column.notNull()).isPresent())
            .toList();
    plan.optional(new SchemaOp.Inherit(child.name(), parent.name(), nullable));
  }

  // Columns that only the replica has, its own or kept ones, must be on both sides of a link.
  private void shareColumns(TableState from, TableState to) {
    List<String> shared = from.shape().columns().stream().map(Column::name).toList();
    plan.optional(new SchemaOp.ShareColumns(to.shape().name(), from.relation(), shared));
  }
}
