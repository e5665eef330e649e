package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.applier.objects.AccessDelay;
import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.Wanted;
import dev.pgwarren.applier.objects.WantedObjects;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds the tables and materialized views whose rows may be older than the replica's catalog.
 *
 * @param step the one that the open transaction takes, if any
 */
record StaleRows(Session session, @Nullable Step step) {
  /**
   * @param behind the ids of further tables, whose state does not show it yet
   * @param refreshed see {@link Refreshes#done}
   */
  AccessDelay.Stale find(
      Map<Long, TableState> tables,
      Set<Long> behind,
      WantedObjects wanted,
      ActualObjects actual,
      Map<Long, String> refreshed)
      throws SQLException {
    Set<Long> stale = new HashSet<>(behind);
    List<TableState> unready =
        tables.values().stream()
            .filter(table -> table.holdsRows() && table.phase() != TableState.Phase.READY)
            .toList();
    unready.forEach(table -> stale.add(table.id()));
    stale.removeAll(empty(unready.stream().filter(this::noCopyUnderWay).toList()));
    boolean anyTable = !stale.isEmpty();
    for (Wanted want : wanted.all()) {
      String due = want.object().refreshed();
      SchemaObject have = due == null ? null : actual.get(want.key());
      if (have != null
          && !"".equals(have.refreshed())
          && !String.valueOf(due).equals(refreshed.get(have.oid()))) {
        stale.add(want.object().oid());
      }
    }
    return new AccessDelay.Stale(stale, anyTable);
  }

  // One that began before this step could still fill an empty table with older rows.
  private boolean noCopyUnderWay(TableState table) {
    return step != null && (!step.inStream() || !step.tracked().containsKey(table.id()));
  }

  private List<Long> empty(List<TableState> tables) throws SQLException {
    return tables.isEmpty()
        ? List.of()
        : session.list(
            "SELECT id FROM unnest(?::bigint[], ?::bigint[]::oid[]) t (id, relation) WHERE pg_relation_size(relation) = 0",
            row -> row.getLong(1),
            tables.stream().mapToLong(TableState::id).toArray(),
            tables.stream().mapToLong(TableState::relation).toArray());
  }
}
