package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.VerifyPlanner;
import dev.pgwarren.applier.plan.VerifyState;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.replica.VerifyStore;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Report;
import io.prometheus.metrics.core.metrics.Counter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Knows what has been found in each table, and which tables' rules read which. It keeps that in the
 * replica, and logs it.
 */
final class VerifyLedger {
  private static final Logger LOG = LoggerFactory.getLogger(VerifyLedger.class);

  private final String replica;
  private final VerifyPolicy policy;
  private final VerifyStore store;
  private final Counter repaired;
  private final Map<Long, VerifyState> states = new HashMap<>();
  private final Map<Long, VerifyState> unsaved = new HashMap<>();
  private final Map<Long, RuleInputs> inputs = new HashMap<>();
  private Map<Long, VerifyPlanner.Table> tables = Map.of();
  private List<VerifyPlanner.Table> readers = List.of();
  private Map<Long, TableState> tracked = Map.of();
  private ReplicaState seen = ReplicaState.EMPTY;
  private VerifyPlanner planner;
  private Report.Verification report;
  private boolean complained;

  VerifyLedger(String replica, VerifyPolicy policy, VerifyStore store, Counter repaired) {
    this.repaired = repaired;
    this.replica = replica;
    this.policy = policy;
    this.store = store;
    tolerating(() -> states.putAll(store.load()));
    // The very first report must not take back what was found before a restart.
    List<VerifyPlanner.Table> differing = new ArrayList<>();
    states.forEach(
        (relation, state) -> {
          Report.Difference known = state.known();
          if (known != null) {
            differing.add(new VerifyPlanner.Table(relation, known.table(), false, false, Set.of()));
          }
        });
    planner = new VerifyPlanner(policy, differing, states);
    report = planner.report();
  }

  VerifyPlanner planner() {
    return planner;
  }

  Report.Verification report() {
    return report;
  }

  TableState tracked(VerifyPlanner.Table table) {
    return requireNonNull(tracked.get(table.relation()));
  }

  Set<String> volatileColumns(TableState table) {
    return inputs.getOrDefault(table.id(), RuleInputs.NONE).volatileColumns();
  }

  /** Follows the replica's tables. It must see each that awaits a copy, before that copy. */
  @SuppressWarnings("ReferenceEquality") // Most commits share both with the one before.
  void follow(ReplicaState state, Supplier<Selection> selection) {
    if (state.tables() == seen.tables() && state.catalog() == seen.catalog()) {
      return;
    }
    if (state.checkpoint().catalogVersion() != seen.checkpoint().catalogVersion()
        || !state.tables().keySet().equals(seen.tables().keySet())) {
      inputs.clear();
    }
    seen = state;
    Map<Long, VerifyPlanner.Table> before = tables;
    describe(state, selection.get());
    Set<Long> copied =
        state.in(TableState.Phase.NEEDS_COPY).stream().map(TableState::relation).collect(toSet());
    Set<Long> gone = new HashSet<>(states.keySet());
    gone.removeIf(
        id -> id == VerifyPlanner.REPLICA || (tables.containsKey(id) && !copied.contains(id)));
    states.keySet().removeAll(gone);
    markReaders(copied::contains);
    for (VerifyPlanner.Table table : tables.values()) {
      VerifyPlanner.Table was = before.get(table.relation());
      if (was != null && !was.name().equals(table.name())) {
        put(table, planner.state(table).renamedFrom(was.name()));
      }
    }
    save(gone);
  }

  private void describe(ReplicaState state, Selection selection) {
    tracked = new LinkedHashMap<>();
    Map<TableName, Long> relations = new HashMap<>();
    for (TableState table : state.tables().values()) {
      if (table.holdsRows() && table.built().shape() != null && selection.get(table.id()) != null) {
        tracked.put(table.relation(), table);
        relations.put(table.shape().name(), table.relation());
      }
    }
    tables = new LinkedHashMap<>();
    for (TableState table : tracked.values()) {
      TableMapping mapping = requireNonNull(selection.get(table.id()));
      if (mapping.computes() && !inputs.containsKey(table.id())) {
        tolerating(() -> inputs.put(table.id(), store.inputs(mapping, relations.keySet())));
      }
      RuleInputs read = inputs.getOrDefault(table.id(), RuleInputs.NONE);
      tables.put(
          table.relation(),
          new VerifyPlanner.Table(
              table.relation(),
              table.shape().name().toString(),
              mapping.computes() || !store.hasChecksums(),
              read.volatileFilter(),
              read.tables().stream()
                  .map(relations::get)
                  .filter(Objects::nonNull)
                  .collect(toSet())));
    }
    readers = tables.values().stream().filter(table -> !table.reads().isEmpty()).toList();
    planner = new VerifyPlanner(policy, List.copyOf(tables.values()), states);
  }

  /** To be called before the batch commits, so that no crash can lose the need for a pass. */
  void changing(PendingBatch batch) {
    if (!readers.isEmpty()) {
      Set<Long> ids = batch.rows().keySet();
      boolean reshaped = !batch.changes().isEmpty();
      markReaders(read -> reshaped || ids.contains(requireNonNull(tracked.get(read)).id()));
      if (!unsaved.isEmpty()) {
        save(Set.of());
      }
    }
  }

  /** The same before a repair. A table that reads itself is taken as settled by its own. */
  void repairing(List<TableState> repaired) {
    Set<Long> relations = repaired.stream().map(TableState::relation).collect(toSet());
    for (VerifyPlanner.Table table : readers) {
      if (table.reads().stream().anyMatch(id -> id != table.relation() && relations.contains(id))) {
        put(table, planner.state(table).madeStale());
      }
    }
    save(Set.of());
  }

  private void markReaders(Predicate<Long> changes) {
    for (VerifyPlanner.Table table : readers) {
      if (table.reads().stream().anyMatch(changes)) {
        put(table, planner.state(table).madeStale());
      }
    }
  }

  Set<TableName> refiltered() {
    return readers.stream()
        .filter(table -> planner.state(table).refilters())
        .map(table -> tracked(table).shape().name())
        .collect(toSet());
  }

  /** It is stored with the next results. */
  void put(VerifyPlanner.Table table, VerifyState next) {
    if (!next.equals(planner.state(table))) {
      states.put(table.relation(), next);
      unsaved.put(table.relation(), next);
    }
  }

  /** Takes in the results for the first of these tables. */
  void compared(List<TableState> compared, List<VerifyState.Result> results) {
    for (int i = 0; i < results.size(); i++) {
      VerifyPlanner.Table table = tables.get(compared.get(i).relation());
      if (table != null && planner.state(table).pass() != null) {
        VerifyState before = planner.state(table);
        VerifyState after = before.after(results.get(i), policy);
        log(table.name(), before, results.get(i), after);
        put(table, after);
      }
    }
    save(Set.of());
  }

  /** Takes in what a command has found, in a comparison that began at this time. */
  void verified(List<TableState> compared, List<Outcome.Comparison> results, long began) {
    for (int i = 0; i < results.size(); i++) {
      VerifyPlanner.Table table = tables.get(compared.get(i).relation());
      if (table != null && (!results.get(i).differs() || results.get(i).repaired())) {
        put(table, planner.state(table).foundEqual(began));
      } else if (table != null && planner.state(table).known() != null) {
        // The command counts skipped rows, which may be all that is left.
        put(table, planner.state(table).dueAtOnce());
      }
    }
    save(Set.of());
  }

  private void log(String table, VerifyState before, VerifyState.Result result, VerifyState after) {
    Report.Difference found = result.difference();
    VerifyState.Pass pass = requireNonNull(before.pass());
    if (result.error() != null && before.repairsNext(policy)) {
      LOG.warn(
          "replica {} differs from the primary in {}; that cannot be repaired: {}",
          replica,
          requireNonNull(pass.toRepair()).text(),
          result.error());
    } else if (result.error() != null) {
      LOG.warn("replica {} cannot verify {}: {}", replica, table, result.error());
    } else if (found != null && result.repaired() && before.refilters()) {
      LOG.info("a table that its rule reads has changed; brought in line {}", found.text());
    } else if (found != null && result.repaired()) {
      this.repaired.inc(found.missing() + found.extra() + found.changed());
      LOG.warn("replica {} differed from the primary in {}; repaired", replica, found.text());
    } else if (found != null && !before.doubts(result, policy)) {
      LOG.warn(
          "replica {} differs from the primary in {}; to mend it: pgwarren verify --repair --name {}",
          replica,
          found.text(),
          replica);
    }
    if (before.known() != null && after.known() == null) {
      LOG.info("replica {} is equal to the primary in {} again", replica, table);
    }
  }

  private void save(Set<Long> gone) {
    long equalAt = planner.equalAt();
    if (equalAt > states.getOrDefault(VerifyPlanner.REPLICA, VerifyState.NEW).equalAt()) {
      states.put(VerifyPlanner.REPLICA, VerifyState.NEW.foundEqual(equalAt));
      unsaved.put(VerifyPlanner.REPLICA, VerifyState.NEW.foundEqual(equalAt));
    }
    unsaved.keySet().retainAll(states.keySet());
    if (!unsaved.isEmpty() || !gone.isEmpty()) {
      tolerating(() -> store.save(unsaved, gone));
      unsaved.clear();
    }
    report = planner.report();
  }

  // Nothing here is worth stopping the replica for.
  private void tolerating(Runnable work) {
    try {
      work.run();
    } catch (TargetException e) {
      if (e.kind() == TargetException.Kind.TRANSIENT) {
        throw e;
      } else if (!complained) {
        complained = true;
        LOG.warn("replica {} cannot keep track of its comparisons: {}", replica, e.getMessage());
      }
    }
  }
}
