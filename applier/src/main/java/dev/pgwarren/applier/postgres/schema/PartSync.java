package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Drops and renames constraints and indexes, and cuts links, before any column changes. */
record PartSync(Ddl ddl, Inventory inventory, Tables tables, Step step) {
  private static final Logger LOG = LoggerFactory.getLogger(PartSync.class);

  /** Parents must come before their partitions. */
  void loosen(Collection<TableDefinition> shapes) throws SQLException {
    List<TableDiff> diffs = new ArrayList<>();
    for (TableDefinition shape : shapes) {
      TableDefinition old = tables.get(shape.id()) == null ? null : step.oldShape(shape.id());
      if (old != null && !old.equals(shape)) {
        diffs.add(new TableDiff(old, shape, ddl.manual()));
      }
    }
    // Foreign keys rest on other tables' keys. A partition that leaves keeps what its parent loses.
    drop(diffs, true);
    for (TableDiff diff : diffs) {
      for (long parent : diff.old().parents()) {
        if (!diff.staysUnder(parent)
            && !(ddl.manual() && diff.shape().parents().contains(parent))) {
          tables.unlink(requireNonNull(tables.get(diff.shape().id())), parent);
        }
      }
    }
    drop(diffs, false);
    if (!ddl.manual()) {
      makeRoom(shapes);
    }
    rename(diffs);
  }

  // An index that the replica has kept gives way to one that now takes its name.
  private void makeRoom(Collection<TableDefinition> shapes) throws SQLException {
    Map<TableName, Long> arriving = new HashMap<>();
    for (TableDefinition shape : shapes) {
      TableState known = tables.get(shape.id());
      for (TablePart part : shape.parts()) {
        boolean indexed = part.target() == null && part.kind() != TablePart.Kind.CHECK;
        if (indexed && (known == null || !built(known, part.name()))) {
          arriving.put(new TableName(shape.name().schema(), part.name()), part.id());
        }
      }
    }
    List<TableName> inTheWay = new ArrayList<>();
    for (TableState table : arriving.isEmpty() ? List.<TableState>of() : tables.all().values()) {
      boolean released = step.selection().get(table.id()) == null;
      if (released || (!ddl.drops() && table.built().shape() != null)) {
        ActualTable actual = requireNonNull(tables.actual(table));
        actual.indexes().stream()
            .filter(index -> released || !built(table, index.name()))
            .map(index -> new TableName(actual.name().schema(), index.name()))
            .filter(arriving::containsKey)
            .forEach(inTheWay::add);
      }
    }
    for (TableName name : inTheWay) {
      inventory.setAside(new Inventory.Item("index", name, ""), requireNonNull(arriving.get(name)));
    }
  }

  private static boolean built(TableState table, String partName) {
    TableDefinition shape = table.built().shape();
    return shape != null && shape.parts().stream().anyMatch(part -> part.name().equals(partName));
  }

  private void drop(List<TableDiff> diffs, boolean foreign) throws SQLException {
    for (TableDiff diff : diffs) {
      for (TablePart part : diff.droppedParts()) {
        boolean nameReturns =
            diff.shape().parts().stream().anyMatch(other -> other.name().equals(part.name()));
        boolean stays = !ddl.drops() && part.kind() == TablePart.Kind.INDEX && !nameReturns;
        if (foreign == (part.target() != null) && !stays) {
          dropPart(requireNonNull(tables.get(diff.shape().id())), diff, part, nameReturns);
        }
      }
    }
  }

  // Under manual, a part that returns under its name could not be told from the old one.
  private void dropPart(TableState table, TableDiff diff, TablePart part, boolean nameReturns)
      throws SQLException {
    if (ddl.manual() && nameReturns) {
      LOG.warn(
          "{} on {} has a new definition on the primary; replace it on the replica",
          part.name(),
          diff.shape().name());
    } else {
      tables.dropPart(table, diff.shape().name(), part);
    }
  }

  private void rename(List<TableDiff> diffs) throws SQLException {
    Map<Inventory.Item, TableName> moves = new LinkedHashMap<>();
    for (TableDiff diff : diffs) {
      TableName table = diff.shape().name();
      for (TablePart part : diff.shape().parts()) {
        TablePart was = diff.was(part).filter(old -> !old.name().equals(part.name())).orElse(null);
        ActualTable actual =
            was == null ? null : tables.actual(requireNonNull(tables.get(diff.shape().id())));
        if (was == null || actual == null || !actual.has(was)) {
          continue;
        }
        if (part.target() != null || part.kind() == TablePart.Kind.CHECK) {
          ddl.wish(
              "ALTER TABLE "
                  + table.sql()
                  + " RENAME CONSTRAINT "
                  + Sql.name(was.name())
                  + " TO "
                  + Sql.name(part.name()));
        } else if (!ddl.manual() || !actual.has(part)) {
          moves.put(
              new Inventory.Item("index", new TableName(table.schema(), was.name()), ""),
              new TableName(table.schema(), part.name()));
        }
      }
    }
    inventory.rename(moves);
  }
}
