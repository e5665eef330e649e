package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.TablePart;
import java.util.List;
import java.util.Map;

/** Readies the tables whose rows a copy is about to replace. */
record CopyPreparation(Plan plan, Selection selection) {
  /** Parents come first. */
  static List<TableState> due(Selection selection, Map<Long, TableState> tables) {
    return selection.all().stream()
        .map(mapping -> tables.get(mapping.source().id()))
        .filter(
            table ->
                table != null
                    && table.built().shape() != null
                    && (savesValues(table) || !unvalidated(table).isEmpty()))
        .filter(
            table ->
                selection.tree(table.id()).stream()
                    .map(below -> tables.get(below.source().id()))
                    .anyMatch(
                        below -> below != null && below.phase() == TableState.Phase.NEEDS_COPY))
        .toList();
  }

  void prepare(long id) {
    TableState table = requireNonNull(plan.table(id));
    // The primary's older rows need not meet these, but every row that is copied would have to.
    for (TablePart check : unvalidated(table)) {
      new PartHandler(plan).drop(table, table.shape().name(), check);
      plan.defer(id, DeferredDdl.part(check));
      plan.afterwards(() -> selection.tree(id).forEach(below -> deferIfGone(below, check.name())));
    }
    if (savesValues(table)) {
      plan.defer(id, DeferredDdl.KEPT_VALUES_SAVED);
      ActualTable actual = plan.actual(table);
      List<String> own =
          actual.columns().stream()
              .map(ActualTable.Attribute::name)
              .filter(name -> table.shape().column(name).isEmpty())
              .toList();
      if (!own.isEmpty()) {
        plan.require(new SchemaOp.SaveRows(actual.name(), own));
      }
    }
  }

  // It went with its parent's, and may be valid here.
  private void deferIfGone(TableMapping mapping, String name) {
    TableState table = plan.table(mapping.source().id());
    if (table != null && table.built().shape() != null) {
      table.shape().constraints().stream()
          .filter(part -> part.name().equals(name) && !plan.actual(table).has(part))
          .forEach(part -> plan.defer(table.id(), DeferredDdl.part(part)));
    }
  }

  private static List<TablePart> unvalidated(TableState table) {
    return table.shape().constraints().stream()
        .filter(part -> part.kind() == TablePart.Kind.CHECK && !part.validated())
        .toList();
  }

  // The primary no longer has these values, so the copy could not bring them back.
  private static boolean savesValues(TableState table) {
    return table.phase() == TableState.Phase.NEEDS_COPY
        && !table.built().kept().isEmpty()
        && !table.built().owed().contains(DeferredDdl.KEPT_VALUES_SAVED);
  }
}
