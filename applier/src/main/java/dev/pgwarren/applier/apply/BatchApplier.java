package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.Stages;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.BatchTarget;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.text.Plural;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Applies a pending batch as one transaction: schema changes, truncations, rows, then the position.
 *
 * <p>The first attempt uses no savepoints. Only if a row is in conflict or rejected does it run
 * again with care. A single batch that touches more tables than the replica can lock is applied in
 * stages: each commits its tables as COPIED as of the batch, and the last one moves the position.
 * Tables that one transaction wrote share a stage, if that fits.
 */
final class BatchApplier {
  private static final Logger LOG = LoggerFactory.getLogger(BatchApplier.class);

  /**
   * One transaction's share of the batch.
   *
   * @param holds picks its tables by id
   */
  private record TransactionShare(Step step, LongPredicate holds, boolean last) {}

  private final BatchTarget target;
  private final ReplicaTransactions replica;
  private final PendingBatch batch;
  private final ConflictHandler.Policy policy;
  private long skipped;

  BatchApplier(
      BatchTarget target,
      ReplicaTransactions replica,
      PendingBatch batch,
      ConflictHandler.Policy policy) {
    this.target = target;
    this.replica = replica;
    this.batch = batch;
    this.policy = policy;
  }

  /** The rows that it has set aside. */
  long skipped() {
    return skipped;
  }

  /**
   * Returns false, having changed nothing, for several batches that together touch too many tables.
   */
  boolean apply() {
    boolean several = batch.to().batch() - batch.from().batch() > 1;
    if (several && batch.locks() > target.capacity()) {
      return false;
    }
    Failure wrongRule;
    try {
      wrongRule = apply(new TransactionShare(batch.step(), id -> true, true));
    } catch (TargetException e) {
      // Once it has committed, what is left is only deferred DDL.
      if (e.kind() != TargetException.Kind.CAPACITY
          || !replica.state().earliest().equals(batch.from())) {
        throw e;
      }
      target.rollback();
      if (several) {
        return false;
      }
      wrongRule = applyInStages();
    }
    policy.metrics().images().inc(batch.images());
    batch
        .doubtful()
        .forEach(
            (id, reason) ->
                LOG.warn(
                    "{} will be copied again: {}",
                    requireNonNull(batch.step().selection().get(id)).target(),
                    reason));
    if (wrongRule != null) {
      throw wrongRule;
    }
    return true;
  }

  private @Nullable Failure applyInStages() {
    Set<String> keys = new HashSet<>(batch.changes().keySet());
    batch.rows().keySet().forEach(id -> keys.add(Catalog.tableKey(id)));
    Catalog after = batch.step().selection().catalog();
    List<List<Long>> together = requireNonNullElse(batch.end().together(), List.of());
    List<Set<String>> stages =
        new ArrayList<>(
            Stages.of(replica.state().catalog(), after, keys, together, target.capacity()));
    LOG.warn(
        "batch {} touches more tables than the replica can lock (max_locks_per_transaction), so it is applied in {}",
        batch.to().batch(),
        Plural.of(stages.size(), "transaction"));
    Failure wrongRule = null;
    while (!stages.isEmpty()) {
      Set<String> stage = stages.remove(0);
      ReplicaState state = replica.state();
      try {
        Failure found = apply(stage(state, stage, stages.isEmpty()));
        wrongRule = found == null ? wrongRule : found;
        FaultPoint.reach("applier.after-stage");
      } catch (TargetException e) {
        List<Set<String>> smaller = Stages.of(state.catalog(), after, stage, target.capacity());
        if (e.kind() != TargetException.Kind.CAPACITY
            || smaller.size() == 1
            || !replica.state().equals(state)) {
          throw e;
        }
        target.rollback();
        LOG.warn(
            "transactions of batch {} link more tables than the replica can lock, so readers may see a part of one",
            batch.to().batch());
        stages.addAll(0, smaller);
      }
    }
    return wrongRule;
  }

  private TransactionShare stage(ReplicaState state, Set<String> keys, boolean last) {
    Map<String, Definition> changes = new TreeMap<>(batch.changes());
    changes.keySet().retainAll(keys);
    Catalog catalog = changes.isEmpty() ? state.catalog() : state.catalog().with(changes);
    Step step = new Step(state.catalog(), state.tables(), changes, replica.select(catalog), true);
    return new TransactionShare(step, id -> keys.contains(Catalog.tableKey(id)), last);
  }

  // Returns the failure of a rule that the batch's DDL broke. The batch commits without that table,
  // so that the corrected rule meets the new catalog at the next start.
  private @Nullable Failure apply(TransactionShare stage) {
    for (boolean careful = false; ; target.rollback()) {
      ConflictHandler conflicts =
          new ConflictHandler(target::setAside, policy, "apply batch " + batch.to().batch());
      Step.Result result;
      try {
        result = begin(stage);
        if (!write(stage, result.tables(), careful ? conflicts : null)) {
          continue;
        }
        FaultPoint.reach("applier.before-commit");
        commit(stage, result.tables(), conflicts.conflicts());
      } catch (TargetException e) {
        if (careful
            || e.kind() != TargetException.Kind.ROW
            || !replica.state().earliest().equals(batch.from())) {
          throw e;
        }
        careful = true;
        continue;
      }
      FaultPoint.reach("applier.after-commit");
      conflicts.committed();
      skipped += conflicts.skipped();
      return result.wrongRule();
    }
  }

  private Step.Result begin(TransactionShare stage) {
    Step step = stage.step();
    if (!step.changes().isEmpty()) {
      Set<Long> behind = new HashSet<>(batch.doubtful().keySet());
      if (!stage.last()) {
        behind.addAll(batch.rows().keySet());
      }
      return target.migrate(step.leavingBehind(behind));
    }
    target.begin();
    return new Step.Result(step.tracked(), null);
  }

  // Returns false if a table turned out to need a copy, so that the others must be written without
  // it.
  private boolean write(
      TransactionShare stage, Map<Long, TableState> tables, @Nullable ConflictHandler conflicts) {
    List<TableState> work = new ArrayList<>();
    Map<Long, PendingBatch.Rows> rows = batch.rows();
    for (long id : rows.keySet()) {
      TableState table = tables.get(id);
      if (table != null
          && table.phase() != TableState.Phase.NEEDS_COPY
          && stage.holds().test(id)
          && !batch.doubtful().containsKey(id)) {
        work.add(table);
      }
    }
    if (!batch.truncated().isEmpty()) {
      target.truncate(
          work.stream().filter(table -> batch.truncated().contains(table.id())).toList());
    }
    for (TableState table : work) {
      String doubt = write(table, requireNonNull(rows.get(table.id())), conflicts);
      if (doubt != null) {
        batch.doubtful().put(table.id(), doubt);
        return false;
      }
    }
    return true;
  }

  // Returns why the table must be copied, if it must. A row that does not fit may be from before a
  // migration in this batch; if it is not, the copy rejects it too.
  private @Nullable String write(
      TableState table, PendingBatch.Rows rows, @Nullable ConflictHandler conflicts) {
    boolean migrated = !batch.changes().isEmpty();
    try {
      target.write(
          requireNonNull(batch.step().selection().get(table.id())), table, rows, conflicts);
      return null;
    } catch (Changes.Impossible e) {
      return String.valueOf(e.getMessage());
    } catch (Failure e) {
      if (migrated && e.condition() == Condition.ROW_REJECTED) {
        return "a row does not fit it after a migration";
      }
      throw e;
    } catch (TargetException e) {
      boolean row = e.kind() == TargetException.Kind.ROW;
      if (row ? conflicts == null : e.kind() != TargetException.Kind.PERMANENT) {
        throw e;
      } else if (row && migrated) {
        return "an old row does not fit it after a migration";
      }
      throw Failure.of(
              Condition.APPLY_FAILED,
              "cannot apply batch " + batch.to().batch() + " to " + table.shape().name())
          .detail(e.getMessage())
          .hint("fix the cause on the replica, and the applier resumes");
    }
  }

  private void commit(
      TransactionShare stage, Map<Long, TableState> tables, Map<String, Long> conflicts) {
    Selection chosen = stage.step().selection();
    Checkpoint checkpoint = replica.state().checkpoint().counting(conflicts);
    ReplicaState written = new ReplicaState(checkpoint, chosen.catalog(), tables);
    if (!stage.last()) {
      replica.commitStage(
          written.map(
              table ->
                  stage.holds().test(table.id())
                          && table.holdsRows()
                          && written.takes(table, batch.from())
                      ? advanced(table)
                      : table));
      return;
    }
    if (batch.leads()) {
      checkpoint = checkpoint.movedTo(batch.end());
      replica.saveSequences(batch.sequences().values());
    }
    boolean reshaped = !batch.changes().isEmpty();
    ReplicaState next =
        new ReplicaState(
            reshaped ? checkpoint.shaped(chosen.partial(), checkpoint.rules()) : checkpoint,
            chosen.catalog(),
            tables);
    if (!batch.doubtful().isEmpty() || !next.copies().isEmpty()) {
      next =
          next.map(
              table ->
                  batch.doubtful().containsKey(table.id()) || batch.from().equals(table.asOf())
                      ? advanced(table)
                      : table);
    }
    replica.commit(next, chosen, reshaped, batch.leads() ? batch.sequences().keySet() : Set.of());
  }

  private TableState advanced(TableState table) {
    return batch.doubtful().containsKey(table.id())
        ? table.invalidate()
        : table.copiedAt(batch.to());
  }
}
