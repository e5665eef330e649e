package dev.pgwarren.applier.apply;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.Stages;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ApplierMetrics;
import dev.pgwarren.applier.replica.ReplicaSchema;
import dev.pgwarren.applier.replica.StoredState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.wire.Note;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Knows the replica's state as of its last commit, and commits the next. The position, the tables'
 * states and the rows commit together, so a crash leaves all of a step or none of it.
 */
final class ReplicaTransactions {

  private final StoredState target;
  private final ReplicaSchema schema;
  private final Selection.Settings settings;
  private final ApplierMetrics metrics;
  private String token;
  private ReplicaState state;
  private @Nullable Selection selection;

  ReplicaTransactions(
      StoredState target,
      ReplicaSchema schema,
      Selection.Settings settings,
      ApplierMetrics metrics) {
    this.metrics = metrics;
    this.target = target;
    this.schema = schema;
    this.settings = settings;
    token = target.claim();
    state = target.load();
  }

  /** Fences any background job, and reads what it has committed. */
  void reclaim() {
    token = target.claim();
    state = target.load();
    selection = null;
  }

  ReplicaState state() {
    return state;
  }

  String token() {
    return token;
  }

  Selection selection() {
    if (selection == null) {
      selection = new Selection(state.catalog(), settings, state.tables());
    }
    return selection;
  }

  /** What the replica would take of a catalog. */
  @SuppressWarnings("ReferenceEquality")
  Selection select(Catalog catalog) {
    return catalog == state.catalog()
        ? selection()
        : new Selection(catalog, settings, state.tables());
  }

  /** Commits that these tables need a copy, and finishes those that have become ready. */
  void invalidate(Set<Long> ids) {
    target.begin();
    commit(
        state.map(table -> ids.contains(table.id()) ? table.invalidate() : table),
        selection(),
        false,
        Set.of());
  }

  /** Ends the open transaction with a stage of some larger work. No table becomes ready by it. */
  void commitStage(ReplicaState next) {
    save(next);
    selection = null;
  }

  /**
   * Ends the open transaction. The tables that are now as of the position become ready, and get
   * their indexes and constraints. If that is too much for one transaction, the rest follow in
   * further ones; after a crash, the next start finds them as of the position and goes on.
   *
   * @param reshaped whether the schema has changed
   * @param sequences those that have new values
   */
  @SuppressWarnings("ReferenceEquality") // Most commits leave the tables as they were.
  void commit(ReplicaState next, Selection chosen, boolean reshaped, Set<Long> sequences) {
    boolean settles = reshaped || next.tables() != state.tables();
    Set<Long> due = settles ? sequenceIds(chosen) : sequences;
    List<Set<Long>> postponed = List.of();
    ReplicaState after = next;
    if (settles) {
      after = next.map(table -> table.settledAt(next.position()));
      List<Set<Long>> stages = unfinished(after);
      postponed = stages.subList(1, stages.size());
      Set<Long> held = postponed.stream().flatMap(Set::stream).collect(toSet());
      after =
          settle(
              after.map(
                  table -> held.contains(table.id()) ? table.copiedAt(next.position()) : table),
              chosen);
    }
    // Setting a sequence locks it, and does not need the transaction.
    int share = Math.max(1, target.capacity() / 2);
    boolean together = postponed.isEmpty() && due.size() <= share;
    if (together && !due.isEmpty()) {
      setSequences(chosen, due, reshaped);
    }
    save(after);
    selection = chosen;
    for (Set<Long> stage : postponed) {
      target.begin();
      save(
          settle(
              state.map(
                  table -> stage.contains(table.id()) ? table.settledAt(next.position()) : table),
              chosen));
    }
    List<Long> rest = together ? List.of() : List.copyOf(due);
    for (int at = 0; at < rest.size(); at += share) {
      setSequences(
          chosen, Set.copyOf(rest.subList(at, Math.min(rest.size(), at + share))), reshaped);
    }
  }

  // The ready tables that wait for deferred DDL, a transaction's worth at a time.
  private List<Set<Long>> unfinished(ReplicaState next) {
    Set<String> keys =
        next.in(TableState.Phase.READY).stream()
            .filter(table -> !table.built().owed().isEmpty())
            .map(table -> Catalog.tableKey(table.id()))
            .collect(toSet());
    return Stages.of(Catalog.EMPTY, next.catalog(), keys, target.capacity()).stream()
        .map(stage -> stage.stream().map(Catalog::idOf).collect(toSet()))
        .toList();
  }

  private ReplicaState settle(ReplicaState next, Selection chosen) {
    return next.with(schema.settle(chosen, next.tables()));
  }

  void saveSequences(Collection<Note.Sequence> values) {
    schema.sequences().ifPresent(sequences -> sequences.save(values));
  }

  private void setSequences(Selection chosen, Set<Long> ids, boolean warn) {
    schema.sequences().ifPresent(sequences -> sequences.set(chosen, ids, warn));
  }

  private static Set<Long> sequenceIds(Selection chosen) {
    return chosen.catalog().all(SequenceDefinition.class).stream()
        .map(SequenceDefinition::id)
        .collect(toSet());
  }

  private void save(ReplicaState next) {
    target.save(state, next, token);
    target.commit();
    state = next;
    metrics.batch().set((double) next.position().batch());
  }
}
