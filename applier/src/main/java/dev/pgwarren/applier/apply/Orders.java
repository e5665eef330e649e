package dev.pgwarren.applier.apply;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;

/** Carries out resync, skip, verify and repair. Each is harmless to repeat after a crash. */
record Orders(Ledger ledger, Jobs jobs, Baselines baselines, Memory memory) {
  private static final Set<Condition> ABOUT_ROWS =
      Set.of(Condition.ROW_REJECTED, Condition.CONFLICT);

  /** Returns whether a repair is waiting for its turn, which a copy must not take. */
  boolean carryOut(String history, List<Order> orders)
      throws SQLException, IOException, InterruptedException {
    boolean repairWaits = false;
    for (Order order : orders) {
      if (memory.outcomes().containsKey(order)) {
        continue;
      }
      switch (order.kind()) {
        case RESYNC -> resync(history, order);
        case SKIP -> skip(order);
        case VERIFY, REPAIR -> repairWaits |= compare(order);
      }
    }
    return repairWaits;
  }

  private void resync(String history, Order order)
      throws SQLException, IOException, InterruptedException {
    Set<Long> ids = select(order).stream().map(TableState::id).collect(toSet());
    if (ids.isEmpty()) {
      memory.answer(order, nothingSelected(order));
      return;
    }
    jobs.cancel();
    // With every table to be copied, the batches in between are of no use.
    if (TablePatterns.parse(order.tables()).isAll()) {
      baselines.afresh(history);
    } else {
      ledger.restate(table -> ids.contains(table.id()) ? table.invalidate() : table);
    }
    memory.resumed(ledger.replica().position().batch());
    memory.answer(order, Outcome.of(ledger.replica().position().batch(), ids.size()));
  }

  private void skip(Order order) {
    Failure stop = memory.stop();
    if (stop == null) {
      memory.answer(order, Outcome.of(ledger.replica().position().batch(), 0));
    } else if (ABOUT_ROWS.contains(stop.condition())) {
      memory.skip(order);
    } else {
      memory.answer(order, Outcome.failed("the replica is not stopped by a row: " + stop.text()));
    }
  }

  private boolean compare(Order order) throws SQLException, IOException, InterruptedException {
    List<TableState> tables = select(order);
    Failure stop = memory.stop();
    boolean repair = order.kind() == Order.Kind.REPAIR;
    if (tables.isEmpty()) {
      memory.answer(order, Outcome.of(ledger.replica().position().batch(), 0));
    } else if (stop != null && repair && ABOUT_ROWS.contains(stop.condition())) {
      // The stream cannot bring these tables to the snapshot, so the repair must.
      Set<Long> ids = tables.stream().map(TableState::id).collect(toSet());
      jobs.cancel();
      ledger.restate(table -> ids.contains(table.id()) ? table.invalidate() : table);
      memory.resumed(ledger.replica().position().batch());
      return true;
    } else if (stop != null) {
      memory.answer(order, Outcome.failed("the replica is stopped: " + stop.text()));
    } else if (tables.stream()
        .allMatch(
            t ->
                t.phase() == TableState.Phase.READY
                    || (repair && t.phase() == TableState.Phase.NEEDS_COPY))) {
      jobs.startVerify(order, tables);
      return repair;
    }
    return false;
  }

  private List<TableState> select(Order order) {
    ReplicaState replica = ledger.replica();
    TablePatterns patterns = TablePatterns.parse(order.tables());
    return replica.tables().values().stream()
        .filter(TableState::holdsRows)
        .filter(
            table -> {
              TableDefinition source = replica.catalog().table(table.id());
              return source != null && replica.catalog().selects(patterns, source);
            })
        .toList();
  }

  private Outcome nothingSelected(Order order) {
    List<TableName> names =
        ledger.selection().all().stream().map(choice -> choice.source().name()).toList();
    return Outcome.failed(
        "on this replica, "
            + String.join("; ", TablePatterns.parse(order.tables()).unmatched(names)));
  }
}
