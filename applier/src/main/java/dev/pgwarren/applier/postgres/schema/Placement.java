package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Drops or releases the tables that a replica no longer takes, and renames those that it keeps. */
record Placement(Ddl ddl, Inventory inventory, Tables tables, Step step) {
  private static final Logger LOG = LoggerFactory.getLogger(Placement.class);

  void run() throws SQLException {
    for (TableState table : List.copyOf(tables.all().values())) {
      if (tables.actual(table) == null) {
        tables.all().remove(table.id());
      }
    }
    boolean handover = nameChangesHands();
    retire();
    rename();
    if (handover && ddl.blocked()) {
      // What comes next could only be worked out against the wrong table.
      ddl.conclude();
    }
  }

  private boolean nameChangesHands() throws SQLException {
    Map<TableName, Long> holders = new HashMap<>();
    for (TableState table : tables.all().values()) {
      holders.put(requireNonNull(tables.actual(table)).name(), table.id());
    }
    return step.selection().all().stream()
        .anyMatch(c -> holders.getOrDefault(c.target(), c.source().id()) != c.source().id());
  }

  private boolean leaving(long id) {
    TableState table = tables.get(id);
    return table != null
        && table.phase() != TableState.Phase.RELEASED
        && step.selection().get(id) == null;
  }

  private void retire() throws SQLException {
    List<TableState> leaving =
        tables.all().values().stream().filter(table -> leaving(table.id())).toList();
    // A table that stands still must not hold on to one that moves on, nor be part of it.
    for (TableState table :
        leaving.isEmpty() ? List.<TableState>of() : List.copyOf(tables.all().values())) {
      TableDefinition shape = table.built().shape();
      for (TablePart part : shape == null ? List.<TablePart>of() : shape.constraints()) {
        TablePart.Target target = part.target();
        if (target != null && (leaving(table.id()) || leaving(target.table()))) {
          tables.dropPart(table, requireNonNull(tables.actual(table)).name(), part);
        }
      }
      for (long parent : shape == null ? List.<Long>of() : shape.parents()) {
        if (leaving(table.id()) != leaving(parent) || drops(table.id()) != drops(parent)) {
          tables.unlink(table, parent);
        }
      }
    }
    List<String> doomed = new ArrayList<>();
    for (TableState table : leaving) {
      TableName name = requireNonNull(tables.actual(table)).name();
      if (drops(table.id())) {
        doomed.add(name.sql());
        tables.all().remove(table.id());
      } else {
        LOG.info("{} is no longer replicated, and keeps its rows", name);
        tables.put(requireNonNull(tables.get(table.id())).release());
      }
    }
    if (!doomed.isEmpty()) {
      ddl.require("DROP TABLE " + String.join(", ", doomed));
    }
  }

  private boolean drops(long id) {
    return ddl.drops() && step.dropped(Catalog.tableKey(id));
  }

  private void rename() throws SQLException {
    Map<TableName, TableMapping> targets = new HashMap<>();
    for (TableMapping choice : step.selection().all()) {
      TableMapping other = targets.put(choice.target(), choice);
      if (other != null) {
        throw Failure.usage(
                other.source().name()
                    + " and "
                    + choice.source().name()
                    + " both go into "
                    + choice.target())
            .hint("give one of them another name with an into rule");
      }
    }
    Map<Inventory.Item, TableName> moves = new LinkedHashMap<>();
    List<TableState> inTheWay = new ArrayList<>();
    for (TableState table : List.copyOf(tables.all().values())) {
      TableName name = requireNonNull(tables.actual(table)).name();
      TableMapping choice = step.selection().get(table.id());
      if (choice == null && targets.containsKey(name)) {
        inTheWay.add(table);
      } else if (choice != null && !choice.target().equals(name)) {
        if (!choice.ruleText().equals(table.built().rule())
            && CatalogQueries.table(ddl.session(), choice.target()).isPresent()) {
          // A new rule points at a table that the user has prepared.
          tables.all().remove(table.id());
        } else {
          moves.put(new Inventory.Item("table", name, ""), choice.target());
        }
      }
    }
    for (TableState table : inTheWay) {
      ActualTable actual = requireNonNull(tables.actual(table));
      inventory.setAside(new Inventory.Item("table", actual.name(), ""), table.id());
      for (ActualTable.Index index : actual.indexes()) {
        inventory.setAside(
            new Inventory.Item("index", new TableName(actual.name().schema(), index.name()), ""),
            table.id());
      }
    }
    inventory.rename(moves);
  }
}
