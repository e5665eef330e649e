package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Readies the tables whose rows a copy is about to replace. */
record CopyPreparation(Ddl ddl, Tables tables, Selection selection) {
  private static final Logger LOG = LoggerFactory.getLogger(CopyPreparation.class);

  void run(Set<Long> only) throws SQLException {
    Set<String> lifted = new HashSet<>();
    for (TableMapping choice : ddl.manual() ? List.<TableMapping>of() : selection.all()) {
      TableState table = tables.get(choice.source().id());
      if (table == null || !only.contains(table.id()) || table.built().shape() == null) {
        continue;
      }
      Set<String> owed = new TreeSet<>(table.built().owed());
      for (TablePart part : table.shape().constraints()) {
        // The primary's older rows need not meet it, but every row that is copied would have to.
        if (part.kind() == TablePart.Kind.CHECK && !part.validated() && awaitsCopy(table)) {
          tables.dropPart(table, table.shape().name(), part);
          owed.add(Owed.part(part));
          lifted.add(part.name());
        } else if (lifted.contains(part.name()) && !tables.actualOrAbsent(table).has(part)) {
          // It went with its parent's, and may be valid here.
          owed.add(Owed.part(part));
        }
      }
      if (table.phase() == TableState.Phase.NEEDS_COPY
          && !table.built().kept().isEmpty()
          && owed.add(Owed.KEPT_VALUES_SAVED)) {
        saveKeptValues(table);
      }
      if (!owed.equals(table.built().owed())) {
        tables.put(table.with(table.built().owing(owed)));
      }
    }
  }

  private boolean awaitsCopy(TableState table) {
    return selection.tree(table.id()).stream()
        .map(below -> tables.get(below.source().id()))
        .anyMatch(below -> below != null && below.phase() == TableState.Phase.NEEDS_COPY);
  }

  // The primary no longer has these values, so the copy could not bring them back.
  private void saveKeptValues(TableState table) throws SQLException {
    ActualTable actual = tables.actualOrAbsent(table);
    String anyValue =
        actual.columns().stream()
            .map(ActualTable.Attribute::name)
            .filter(name -> table.shape().column(name).isEmpty())
            .map(name -> "num_nonnulls(" + Sql.name(name) + ") > 0")
            .collect(joining(" OR "));
    String rows = " FROM ONLY " + actual.name().sql() + " WHERE " + anyValue;
    if (anyValue.isEmpty() || !ddl.session().holds("SELECT true" + rows + " LIMIT 1")) {
      return;
    }
    TableName aside;
    int number = 0;
    do {
      aside =
          new TableName(
              actual.name().schema(),
              TableMapping.suffixed(actual.name().name(), "_kept_" + ++number));
    } while (ddl.session().holds("SELECT to_regclass(?) IS NOT NULL", aside.sql()));
    ddl.require("CREATE TABLE " + aside.sql() + " AS SELECT *" + rows);
    LOG.warn(
        "{} must be copied again, which empties the columns that the primary dropped; its present rows are saved in {}",
        actual.name(),
        aside);
  }
}
