package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.Stages;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ReplicaSchema;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives a replica the tables of a whole catalog: a primary's baseline, or its own under new
 * settings.
 */
record Bootstrap(
    ReplicaSchema target,
    ReplicaTransactions replica,
    Selection.Settings settings,
    AdoptionGuard guard) {
  private static final Logger LOG = LoggerFactory.getLogger(Bootstrap.class);

  /** Brings the tables in line with the settings, and with whatever was done to them meanwhile. */
  void reconcile() throws IOException, InterruptedException {
    // The user may be making the next batch's change by hand, which this would undo.
    if (!target.awaitsUser()) {
      ReplicaState state = replica.state();
      reshape(
          state.checkpoint(),
          new Step(state.catalog(), state.tables(), Map.of(), replica.selection(), false),
          List.of());
    }
  }

  /**
   * Starts from a baseline: at first, after the log let go, or after a promotion.
   *
   * @param keepsRows whether the primary began with what this replica holds
   */
  void adopt(PendingBatch baseline, boolean keepsRows) throws IOException, InterruptedException {
    ReplicaState state = replica.state();
    Position old = state.checkpoint().position();
    boolean sameHistory = old != null && old.history().equals(baseline.to().history());
    boolean trusted = keepsRows && baseline.to().batch() == 0;
    Catalog catalog = Catalog.EMPTY.with(baseline.changes());
    Map<Long, TableState> tables =
        (old == null || sameHistory ? state : state.renumbered(catalog))
            .map(
                table ->
                    trusted && table.phase() == TableState.Phase.READY ? table : table.invalidate())
            .tables();
    reshape(
        state.checkpoint().movedTo(baseline.end()),
        new Step(
            sameHistory ? state.catalog() : Catalog.EMPTY,
            tables,
            baseline.changes(),
            new Selection(catalog, settings, tables),
            false),
        baseline.sequences().values());
    if (trusted) {
      LOG.info("following the promoted primary");
    }
  }

  // New tables are made a transaction's worth at a time. The first commit stores the whole catalog,
  // so after a crash the rest are tables that the settings select and the replica lacks.
  private void reshape(Checkpoint checkpoint, Step whole, Collection<Note.Sequence> values)
      throws IOException, InterruptedException {
    Selection chosen = whole.selection();
    checkPatterns(chosen);
    List<String> rules = chosen.acceptedRules(checkpoint.rules());
    guard.check(requireNonNull(checkpoint.position()).history(), whole);
    Set<String> postponed = newObjects(whole);
    List<Set<String>> stages =
        Stages.of(Catalog.EMPTY, chosen.catalog(), Set.copyOf(postponed), target.capacity());
    Step step = whole;
    for (int i = 0; i < stages.size(); i++) {
      postponed.removeAll(stages.get(i));
      boolean last = i == stages.size() - 1;
      Selection part =
          last
              ? chosen
              : new Selection(without(chosen.catalog(), postponed), settings, step.tracked());
      Map<Long, TableState> tables =
          target
              .migrate(new Step(step.before(), step.tracked(), step.changes(), part, false))
              .tables();
      replica.saveSequences(i == 0 ? values : List.of());
      ReplicaState next =
          new ReplicaState(
              checkpoint.shaped(!last || chosen.partial(), rules), chosen.catalog(), tables);
      if (last) {
        replica.commit(next, chosen, true, Set.of());
      } else {
        replica.commitStage(next);
        LOG.info("preparing the replica's tables: step {} of {}", i + 1, stages.size());
      }
      step = new Step(chosen.catalog(), tables, Map.of(), chosen, false);
    }
  }

  // The tables and sequences that no table of the replica has or needs so far.
  private static Set<String> newObjects(Step step) {
    Catalog catalog = step.selection().catalog();
    Set<String> keys = new HashSet<>(step.selection().needs());
    keys.removeIf(key -> !(catalog.get(key) instanceof SequenceDefinition));
    List<String> present = new ArrayList<>();
    for (TableMapping mapping : step.selection().all()) {
      keys.add(Catalog.tableKey(mapping.source().id()));
      if (step.tracked().containsKey(mapping.source().id())) {
        catalog
            .lineage(mapping.source())
            .forEach(table -> present.add(Catalog.tableKey(table.id())));
      }
    }
    keys.removeAll(catalog.withNeeds(present));
    return keys;
  }

  private static Catalog without(Catalog catalog, Set<String> keys) {
    Map<String, Definition> rest = new HashMap<>(catalog.definitions());
    rest.keySet().removeAll(keys);
    return Catalog.EMPTY.with(rest);
  }

  private void checkPatterns(Selection chosen) {
    if (settings.tables().isAll()) {
      return;
    }
    List<TableName> offered =
        chosen.catalog().definitions().values().stream()
            .filter(d -> d instanceof TableDefinition || d instanceof SequenceDefinition)
            .map(Definition::name)
            .toList();
    List<String> unmatched = settings.tables().unmatched(offered);
    if (!replica.state().begun()
        && !unmatched.isEmpty()
        && chosen.all().isEmpty()
        && !offered.isEmpty()) {
      throw Failure.usage("this replica's tables select nothing that the primary publishes")
          .detail(String.join("\n", unmatched));
    }
    unmatched.forEach(LOG::warn);
  }
}
