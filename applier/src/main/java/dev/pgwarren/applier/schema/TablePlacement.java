package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Drops or releases the tables that a replica no longer takes, and renames those that it keeps. */
record TablePlacement(Plan plan, Inventory inventory, Step step) {
  void run() {
    plan.tables().values().removeIf(table -> plan.actual().table(table.relation()) == null);
    Map<TableName, Long> holders = new HashMap<>();
    plan.tables().forEach((id, table) -> holders.put(plan.actual(table).name(), id));
    boolean nameChangesHands =
        step.selection().all().stream()
            .anyMatch(m -> holders.getOrDefault(m.target(), m.source().id()) != m.source().id());
    if (plan.tables().keySet().stream().anyMatch(this::leaving)) {
      isolate();
    }
    plan.stages(
        this::retire,
        () -> {
          rename();
          // What comes next could only be worked out against the wrong table.
          if (nameChangesHands && plan.blocked()) {
            plan.stop();
          }
        });
  }

  private boolean leaving(long id) {
    TableState table = plan.table(id);
    return table != null
        && table.phase() != TableState.Phase.RELEASED
        && step.selection().get(id) == null;
  }

  private boolean drops(long id) {
    return plan.drops() && step.dropped(Catalog.tableKey(id));
  }

  // A table that stands still must not hold on to one that moves on, nor be part of it.
  private void isolate() {
    List<TableState> shaped =
        plan.tables().values().stream().filter(table -> table.built().shape() != null).toList();
    for (TableState table : shaped) {
      for (TablePart part : table.shape().constraints()) {
        TablePart.Target target = part.target();
        if (target != null && (leaving(table.id()) || leaving(target.table()))) {
          new PartHandler(plan).drop(table, plan.actual(table).name(), part);
        }
      }
    }
    for (TableState table : shaped) {
      for (long parent : table.shape().parents()) {
        if (leaving(table.id()) != leaving(parent) || drops(table.id()) != drops(parent)) {
          new TableLinker(plan).unlink(table, parent);
        }
      }
    }
  }

  private void retire() {
    List<TableName> doomed = new ArrayList<>();
    for (TableState table : plan.tables().values().stream().filter(t -> leaving(t.id())).toList()) {
      TableName name = plan.actual(table).name();
      if (drops(table.id())) {
        doomed.add(name);
        plan.tables().remove(table.id());
      } else {
        plan.optional(
            new SchemaOp.Log(false, name + " is no longer replicated, and keeps its rows"));
        plan.put(table.release());
      }
    }
    if (!doomed.isEmpty()) {
      plan.require(new SchemaOp.DropTables(doomed));
    }
  }

  private void rename() {
    Map<TableName, TableMapping> targets = new HashMap<>();
    for (TableMapping mapping : step.selection().all()) {
      TableMapping other = targets.put(mapping.target(), mapping);
      if (other != null) {
        throw Failure.usage(
                other.source().name()
                    + " and "
                    + mapping.source().name()
                    + " both go into "
                    + mapping.target())
            .hint("give one of them another name with an into rule");
      }
    }
    Map<ObjectName, TableName> moves = new LinkedHashMap<>();
    for (TableState table : List.copyOf(plan.tables().values())) {
      ActualTable actual = plan.actual(table);
      ObjectName name = new ObjectName(ObjectName.Kind.TABLE, actual.name());
      TableMapping mapping = step.selection().get(table.id());
      if (mapping == null && targets.containsKey(actual.name())) {
        inventory.setAside(name, table.id());
        actual
            .indexes()
            .forEach(
                index ->
                    inventory.setAside(ObjectName.index(actual.name(), index.name()), table.id()));
      } else if (mapping != null && !mapping.target().equals(actual.name())) {
        if (!mapping.ruleText().equals(table.built().rule())
            && plan.actual().table(mapping.target()) != null) {
          // A new rule points at a table that the user has prepared.
          plan.tables().remove(table.id());
        } else {
          moves.put(name, mapping.target());
        }
      }
    }
    inventory.rename(moves);
  }
}
