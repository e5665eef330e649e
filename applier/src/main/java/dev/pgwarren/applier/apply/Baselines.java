package dev.pgwarren.applier.apply;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.transport.BatchReceiver;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Starts a replica from a primary's whole catalog: at first, after the log let go, or after a
 * promotion.
 */
record Baselines(Ledger ledger, BatchReceiver feed) {
  private static final Logger LOG = LoggerFactory.getLogger(Baselines.class);

  /** Every table is to be copied. */
  void afresh(String history) throws SQLException, IOException, InterruptedException {
    take(history, false, false);
  }

  /**
   * The promoted primary began with what this replica holds, so its ready tables stay as they are.
   */
  void succeed(String history) throws SQLException, IOException, InterruptedException {
    take(history, true, true);
  }

  private void take(String history, boolean first, boolean trusting)
      throws SQLException, IOException, InterruptedException {
    ReplicaState replica = ledger.replica();
    Position old = replica.checkpoint().position();
    try (PendingBatch baseline = ledger.newUnit(null)) {
      feed.baseline(history, first, baseline);
      Position at = baseline.end().to();
      boolean trusted = trusting && at.batch() == 0;
      Map<Long, TableState> tables =
          old == null || old.history().equals(history)
              ? new TreeMap<>(replica.tables())
              : renumbered(replica, Catalog.EMPTY.with(baseline.changes()));
      tables.replaceAll(
          (id, table) ->
              table.holdsRows() && !(trusted && table.phase() == TableState.Phase.READY)
                  ? table.invalidate()
                  : table);
      ledger.adopt(baseline, tables);
      if (trusted) {
        LOG.info("following the promoted primary");
      }
    }
  }

  // Another primary has other ids, so tables are paired by name, and taken as they are.
  private static Map<Long, TableState> renumbered(ReplicaState replica, Catalog catalog) {
    Map<TableName, TableDefinition> byName = new HashMap<>();
    catalog.all(TableDefinition.class).forEach(table -> byName.put(table.name(), table));
    Map<Long, TableState> tables = new TreeMap<>();
    for (TableState table : replica.tables().values()) {
      TableDefinition was = replica.catalog().table(table.id());
      TableDefinition now = was == null ? null : byName.get(was.name());
      TableState.Built built =
          new TableState.Built(
              null, table.built().ruleName(), table.built().rule(), Set.of(), table.built().kept());
      if (was == null || now == null) {
        tables.put(
            -table.relation(),
            new TableState(
                -table.relation(), table.relation(), TableState.Phase.RELEASED, null, built));
      } else {
        boolean same = Set.copyOf(was.storedNames()).equals(Set.copyOf(now.storedNames()));
        TableState moved = table.renumbered(now.id(), built);
        tables.put(now.id(), same ? moved : moved.invalidate());
      }
    }
    return tables;
  }
}
