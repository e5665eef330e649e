package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Drops and renames constraints and indexes. {@link PostDataBuilder} adds them. */
record PartHandler(Plan plan) {
  /** Before any column changes; it also cuts links. Parents must come before their partitions. */
  void loosen(Inventory inventory, Step step, Collection<TableDefinition> shapes) {
    List<TableDiff> diffs = new ArrayList<>();
    for (TableDefinition shape : shapes) {
      TableDefinition old = plan.table(shape.id()) == null ? null : step.oldShape(shape.id());
      if (old != null
          && (!old.equals(shape)
              || shape.parts().stream().anyMatch(p -> plan.redefinitions().outdate(p, p)))) {
        diffs.add(plan.diff(old, shape));
      }
    }
    // Foreign keys rest on other tables' keys. A partition that leaves keeps what its parent loses.
    plan.stages(
        () -> diffs.forEach(diff -> dropGone(diff, true)),
        () -> dropRemadeForeignKeys(diffs),
        () -> diffs.forEach(this::unlink),
        () -> diffs.forEach(diff -> dropGone(diff, false)),
        () -> makeRoom(inventory, step.selection(), plan.manual() ? List.of() : shapes),
        () -> renameConstraints(new ArrayDeque<>(diffs)),
        () -> renameIndexes(inventory, diffs));
  }

  /** Does nothing if the replica lacks it. */
  void drop(TableState table, TableName name, TablePart part) {
    ActualTable actual = plan.actual(table);
    if (actual.has(part)) {
      // A partition's part that came from its parent goes with the parent's.
      boolean harmless =
          part.kind() == TablePart.Kind.INDEX || (actual.partition() && !plan.manual());
      plan.add(
          new SchemaOp.DropPart(name, part.name(), part.index()),
          harmless ? Need.OPTIONAL : Need.REQUIRED);
    }
  }

  private TableState table(TableDiff diff) {
    return requireNonNull(plan.table(diff.shape().id()));
  }

  private void dropGone(TableDiff diff, boolean foreignKeys) {
    for (TablePart part : diff.droppedParts()) {
      boolean nameReturns =
          diff.shape().parts().stream().anyMatch(other -> other.name().equals(part.name()));
      boolean stays = !plan.drops() && part.kind() == TablePart.Kind.INDEX && !nameReturns;
      if (foreignKeys != (part.target() != null) || stays) {
        continue;
      }
      // Under manual, a part that returns under its name could not be told from the old one.
      if (plan.manual() && nameReturns) {
        plan.warn(
            part.name()
                + " on "
                + diff.shape().name()
                + " has a new definition on the primary; replace it on the replica");
      } else {
        drop(table(diff), diff.shape().name(), part);
      }
    }
  }

  // One that is the same but for its id stays, unless the key that it rested on may be going.
  private void dropRemadeForeignKeys(List<TableDiff> diffs) {
    Set<Long> losingKeys =
        diffs.stream()
            .filter(diff -> diff.droppedParts().stream().anyMatch(PartHandler::indexed))
            .map(diff -> diff.shape().id())
            .collect(toSet());
    for (TableDiff diff : plan.manual() ? List.<TableDiff>of() : diffs) {
      for (TablePart part : diff.shape().constraints()) {
        TablePart.Target target = part.target();
        if (target != null && losingKeys.contains(target.table())) {
          diff.was(part)
              .filter(was -> was.id() != part.id())
              .ifPresent(was -> drop(table(diff), diff.shape().name(), was));
        }
      }
    }
  }

  private void unlink(TableDiff diff) {
    for (long parent : diff.old().parents()) {
      if (!diff.staysUnder(parent) && !(plan.manual() && diff.shape().parents().contains(parent))) {
        new TableLinker(plan).unlink(table(diff), parent);
      } else if (!plan.manual() && diff.shape().bound() == null && replacesCheck(diff)) {
        new TableLinker(plan).unlink(table(diff), parent);
        plan.defer(diff.shape().id(), DeferredDdl.parent(parent));
      }
    }
  }

  // A child cannot drop a check while it inherits one of that name.
  private static boolean replacesCheck(TableDiff diff) {
    return diff.droppedParts().stream()
        .filter(part -> part.kind() == TablePart.Kind.CHECK)
        .anyMatch(
            was ->
                diff.shape().constraints().stream().anyMatch(is -> is.name().equals(was.name())));
  }

  // An index that the replica has kept gives way to one that now takes its name.
  private void makeRoom(
      Inventory inventory, Selection selection, Collection<TableDefinition> shapes) {
    Map<ObjectName, Long> arriving = new HashMap<>();
    for (TableDefinition shape : shapes) {
      TableState known = plan.table(shape.id());
      for (TablePart part : shape.parts()) {
        if (indexed(part) && (known == null || !built(known, part.name()))) {
          arriving.put(ObjectName.index(shape.name(), part.name()), part.id());
        }
      }
    }
    for (TableState table : plan.tables().values()) {
      boolean released = selection.get(table.id()) == null;
      if (released || (!plan.drops() && table.built().shape() != null)) {
        ActualTable actual = plan.actual(table);
        actual.indexes().stream()
            .filter(index -> released || !built(table, index.name()))
            .map(index -> ObjectName.index(actual.name(), index.name()))
            .filter(arriving::containsKey)
            .forEach(index -> inventory.setAside(index, requireNonNull(arriving.get(index))));
      }
    }
  }

  // A table at a time, since renaming a parent's check renames its children's.
  private void renameConstraints(Deque<TableDiff> rest) {
    while (!rest.isEmpty() && plan.size() == 0) {
      TableDiff diff = rest.pop();
      renamed(diff)
          .forEach(
              (was, part) -> {
                if (!indexed(part)) {
                  plan.optional(
                      new SchemaOp.RenameConstraint(diff.shape().name(), was.name(), part.name()));
                }
              });
    }
    if (!rest.isEmpty()) {
      plan.stages(() -> renameConstraints(rest));
    }
  }

  private void renameIndexes(Inventory inventory, List<TableDiff> diffs) {
    Map<ObjectName, TableName> moves = new LinkedHashMap<>();
    for (TableDiff diff : diffs) {
      TableName table = diff.shape().name();
      renamed(diff)
          .forEach(
              (was, part) -> {
                if (indexed(part) && !(plan.manual() && plan.actual(table(diff)).has(part))) {
                  moves.put(
                      ObjectName.index(table, was.name()),
                      new TableName(table.schema(), part.name()));
                }
              });
    }
    inventory.rename(moves);
  }

  // The parts that the replica has under an old name, each with what it is now.
  private Map<TablePart, TablePart> renamed(TableDiff diff) {
    Map<TablePart, TablePart> renamed = new LinkedHashMap<>();
    for (TablePart part : diff.shape().parts()) {
      diff.was(part)
          .filter(was -> !was.name().equals(part.name()) && plan.actual(table(diff)).has(was))
          .ifPresent(was -> renamed.put(was, part));
    }
    return renamed;
  }

  private static boolean indexed(TablePart part) {
    return part.target() == null && part.kind() != TablePart.Kind.CHECK;
  }

  private static boolean built(TableState table, String partName) {
    TableDefinition shape = table.built().shape();
    return shape != null && shape.parts().stream().anyMatch(part -> part.name().equals(partName));
  }
}
