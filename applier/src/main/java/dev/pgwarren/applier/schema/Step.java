package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Failure;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One step of a replica's schema: from the catalog and the tables that it had, to a new selection.
 *
 * @param changes the definitions that arrived, which say why an object is gone
 * @param inStream whether the rows of newly born tables come with it
 * @param behind the tables that will lack some of its rows when it commits, by id
 */
public record Step(
    Catalog before,
    Map<Long, TableState> tracked,
    Map<String, Definition> changes,
    Selection selection,
    boolean inStream,
    Set<Long> behind) {
  /** One that brings the rows of every table that is ready. */
  public Step(
      Catalog before,
      Map<Long, TableState> tracked,
      Map<String, Definition> changes,
      Selection selection,
      boolean inStream) {
    this(before, tracked, changes, selection, inStream, Set.of());
  }

  public Step leavingBehind(Set<Long> tables) {
    return new Step(before, tracked, changes, selection, inStream, tables);
  }

  /** A table whose rule no longer fits is left out until it does; {@code wrongRule} says why. */
  public record Result(Map<Long, TableState> tables, @Nullable Failure wrongRule) {}

  public boolean dropped(String key) {
    return changes.get(key) instanceof Definition.Gone gone && gone.dropped();
  }

  public @Nullable TableDefinition oldShape(long table) {
    TableState known = tracked.get(table);
    return known == null ? null : known.built().shape();
  }

  /** Whether the table is new with all of its rows in this batch, and so needs no copy. */
  public boolean born(TableDefinition table) {
    return inStream
        && table.born()
        && before.table(table.id()) == null
        && !tracked.containsKey(table.id());
  }
}
