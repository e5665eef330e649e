package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.StageStore;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Looks after the staged copies between jobs, on the apply worker's connection: they follow each
 * change of schema, keep the log that they need, and go once they are of no use.
 */
final class StagedCopies {
  private static final Logger LOG = LoggerFactory.getLogger(StagedCopies.class);

  private final CopyTarget target;
  private final Map<Long, StageStore.Stored> stored = new HashMap<>();
  private long needs = Long.MAX_VALUE;
  private boolean current;

  StagedCopies(CopyTarget target) {
    this.target = target;
    read();
  }

  /** The batch after which the log must be kept. */
  long needs() {
    return needs;
  }

  /** For a job, which needs the log after this batch, and may change what is stored. */
  Map<Long, StageStore.Stored> lend(long batch) {
    current = false;
    needs = Math.min(needs, batch);
    return Map.copyOf(stored);
  }

  /** While no job runs. The log holds every batch after {@code floor}. */
  void follow(ReplicaState state, Supplier<Selection> selection, long floor, String token) {
    if (!current) {
      read();
    }
    for (StageStore.Stored kept : List.copyOf(stored.values())) {
      StagedCopy copy = kept.copy();
      TableState table = state.tables().get(copy.table());
      TableMapping mapping = table == null ? null : selection.get().get(copy.table());
      StagedCopy next =
          table == null
                  || mapping == null
                  || !copy.since().history().equals(state.position().history())
                  || copy.since().batch() < floor
              ? null
              : copy.follow(mapping, table).orElse(null);
      if (next == null || (!next.equals(copy) && !update(copy, next, token))) {
        discard(copy, token);
        if (table != null && table.phase() == TableState.Phase.NEEDS_COPY) {
          LOG.info(
              "the copy of {} starts again: it was rewritten, or the log no longer reaches back to its start",
              table.shape().name());
        }
      }
    }
  }

  /** Gives up the copies whose columns would keep a type or the like from being dropped. */
  void makeWay(Catalog catalog, Map<String, Definition> changes, String token) {
    for (StageStore.Stored kept : List.copyOf(stored.values())) {
      TableDefinition table = catalog.table(kept.copy().table());
      if (table != null
          && catalog.withNeeds(table.needs()).stream()
              .filter(key -> !(catalog.get(key) instanceof SequenceDefinition))
              .anyMatch(key -> changes.get(key) instanceof Definition.Gone)) {
        discard(kept.copy(), token);
      }
    }
  }

  /** For a replica that passes over batches, and so over the changes of schema in them. */
  void discardAll(String token) {
    read();
    List.copyOf(stored.values()).forEach(kept -> discard(kept.copy(), token));
  }

  private boolean update(StagedCopy copy, StagedCopy next, String token) {
    StageStore loader = target.loader().orElseThrow();
    try {
      target.begin();
      loader.update(copy, next);
      loader.commit(token);
    } catch (TargetException e) {
      if (e.kind() == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      target.rollback();
      return false;
    }
    read();
    return true;
  }

  private void discard(StagedCopy copy, String token) {
    StageStore loader = target.loader().orElseThrow();
    target.begin();
    loader.discard(copy);
    loader.commit(token);
    read();
  }

  private void read() {
    List<StageStore.Stored> all = target.loader().map(StageStore::stored).orElse(List.of());
    stored.clear();
    all.forEach(kept -> stored.put(kept.copy().table(), kept));
    needs =
        all.stream().mapToLong(kept -> kept.copy().since().batch()).min().orElse(Long.MAX_VALUE);
    current = true;
  }
}
