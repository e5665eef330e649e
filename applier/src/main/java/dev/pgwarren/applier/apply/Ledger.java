package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.postgres.schema.Sequences;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.Position;
import io.prometheus.metrics.core.metrics.Counter;
import io.prometheus.metrics.core.metrics.Gauge;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The replica's state, and the transactions that change it. Each commits the position, the tables'
 * states and the rows together, so a crash leaves all of a step or none of it.
 */
final class Ledger {
  private static final Logger LOG = LoggerFactory.getLogger(Ledger.class);
  private static final Counter IMAGES =
      Counter.builder()
          .name("pgwarren_applied_images_total")
          .help("Row images applied: one for an insert or a delete, two for an update")
          .register();
  private static final Gauge BATCH =
      Gauge.builder().name("pgwarren_applied_batch").help("The replica's position").register();

  private final ApplyWorker.Options options;
  private final Session session;
  private final StateStore store;
  private final Sequences sequences;
  private final UnitWriter writer;
  private final PostgresSchema schema;
  private String token = "";
  private ReplicaState replica;
  private @Nullable Selection selection;

  Ledger(ApplyWorker.Options options, Session session) throws SQLException {
    this.options = options;
    this.session = session;
    store = new StateStore(session, options.stream());
    sequences = new Sequences(store);
    writer = new UnitWriter(session);
    schema =
        new PostgresSchema(
            store, options.schema(), options.replace(), ReplicationRole.prepare(session));
    PlannerSettings.forbidByDefault(session);
    replica = reload();
  }

  ReplicaState replica() {
    return replica;
  }

  String token() {
    return token;
  }

  /** Fences any background job, and reads what it has committed. */
  ReplicaState reload() throws SQLException {
    token = store.claim(options.name());
    replica = store.load();
    selection = null;
    writer.forgetTargets();
    return replica;
  }

  void checkToken() throws SQLException {
    store.check(token);
  }

  Selection selection() {
    if (selection == null) {
      selection = new Selection(replica.catalog(), options.wishes(), replica.tables());
    }
    return selection;
  }

  @SuppressWarnings("ReferenceEquality")
  PendingBatch newUnit(@Nullable Position from) {
    return new PendingBatch(
        replica,
        from,
        catalog ->
            catalog == replica.catalog()
                ? selection()
                : new Selection(catalog, options.wishes(), replica.tables()));
  }

  /** Brings the tables in line with the settings, and with whatever was done to them meanwhile. */
  void reconcile() throws SQLException {
    // The user may be making the next batch's change by hand, which this would undo.
    if (session.holds(
        "SELECT stuck_at = token FROM pgwarren.position WHERE stream = ?", store.stream())) {
      return;
    }
    reshape(
        replica.checkpoint(),
        new Step(replica.catalog(), replica.tables(), Map.of(), selection(), false));
  }

  /**
   * Starts from a primary's whole catalog.
   *
   * @param tables what the replica has, by that primary's ids
   */
  void adopt(PendingBatch baseline, Map<Long, TableState> tables) throws SQLException {
    Message.BatchPart end = baseline.end();
    Position old = replica.checkpoint().position();
    Catalog before =
        old != null && old.history().equals(end.to().history()) ? replica.catalog() : Catalog.EMPTY;
    Selection chosen =
        new Selection(Catalog.EMPTY.with(baseline.changes()), options.wishes(), tables);
    reshape(
        replica.checkpoint().movedTo(end.to(), end.time(), end.catalogVersion(), Map.of()),
        new Step(before, tables, baseline.changes(), chosen, false),
        baseline.sequences().values());
  }

  /** Commits new states for some tables, and finishes those that have become ready. */
  void restate(UnaryOperator<TableState> change) throws SQLException {
    Map<Long, TableState> tables = new TreeMap<>(replica.tables());
    tables.replaceAll((id, table) -> change.apply(table));
    session.begin();
    commit(replica.with(tables), selection(), false);
  }

  /** Returns the number of rows set aside. */
  long apply(PendingBatch unit, ConflictHandler.Policy policy) throws SQLException {
    for (boolean careful = false; ; ) {
      ConflictHandler incidents =
          new ConflictHandler(session, policy, "apply batch " + unit.end().to().batch());
      try {
        Failure wrongRule = attempt(unit, incidents, careful);
        incidents.committed();
        IMAGES.inc(unit.images());
        if (wrongRule != null) {
          throw wrongRule;
        }
        return incidents.skipped();
      } catch (UnitWriter.Doubt doubt) {
        unit.doubtful().put(doubt.table, String.valueOf(doubt.getMessage()));
      } catch (SQLException e) {
        if (careful || !ConflictHandler.blamesRow(e)) {
          throw e;
        }
        careful = true;
      }
      session.rollback();
      writer.forgetTargets();
    }
  }

  // Returns the failure of a rule that the unit's DDL broke. The unit commits without that table,
  // so that the mended rule meets the new catalog at the next start.
  private @Nullable Failure attempt(PendingBatch unit, ConflictHandler incidents, boolean careful)
      throws SQLException {
    Selection chosen = unit.step().selection();
    boolean defines = !unit.changes().isEmpty();
    Step.Result result = new Step.Result(replica.tables(), null);
    if (defines) {
      result = migrate(unit.step());
      writer.forgetTargets();
      PlannerSettings.forbid(session);
    } else {
      session.begin();
    }
    Map<Long, TableState> tables = moved(result.tables(), unit);
    writer.write(unit, tables, careful ? incidents : null);
    Message.BatchPart end = unit.end();
    Checkpoint place = replica.checkpoint();
    if (unit.leads()) {
      place = place.movedTo(end.to(), end.time(), end.catalogVersion(), incidents.conflicts());
      sequences.remember(unit.sequences().values());
      if (!unit.sequences().isEmpty() && !defines) {
        sequences.set(chosen, unit.sequences()::containsKey, false);
      }
    } else {
      place =
          place.movedTo(
              replica.position(), place.time(), place.catalogVersion(), incidents.conflicts());
    }
    FaultPoint.reach("applier.before-commit");
    commit(
        new ReplicaState(
            defines ? place.shaped(chosen.partial(), place.rules()) : place,
            chosen.catalog(),
            tables),
        chosen,
        defines);
    FaultPoint.reach("applier.after-commit");
    unit.doubtful()
        .forEach(
            (id, reason) ->
                LOG.warn(
                    "{} will be copied again: {}",
                    requireNonNull(chosen.get(id)).target(),
                    reason));
    return result.wrongRule();
  }

  private Step.Result migrate(Step step) throws SQLException {
    try {
      return schema.migrate(step);
    } catch (Failure e) {
      if ((e.condition() == Condition.SCHEMA_CHANGE_NEEDED
              || e.condition() == Condition.SCHEMA_CHANGE_FAILED)
          && !step.changes().isEmpty()) {
        session.rollback();
        session.update(
            "UPDATE pgwarren.position SET stuck_at = token WHERE stream = ?", store.stream());
      }
      throw e;
    }
  }

  // The tables' states once the unit is applied.
  private Map<Long, TableState> moved(Map<Long, TableState> tables, PendingBatch unit) {
    if (unit.doubtful().isEmpty()
        && tables.values().stream().noneMatch(table -> table.asOf() != null)) {
      return tables;
    }
    Map<Long, TableState> next = new TreeMap<>(tables);
    next.replaceAll(
        (id, table) ->
            unit.doubtful().containsKey(id)
                ? table.invalidate()
                : unit.from().equals(table.asOf()) ? table.copiedAt(unit.end().to()) : table);
    return next;
  }

  private void reshape(Checkpoint place, Step step) throws SQLException {
    reshape(place, step, List.of());
  }

  private void reshape(Checkpoint place, Step step, Collection<Note.Sequence> values)
      throws SQLException {
    Selection chosen = step.selection();
    List<TableName> offered =
        chosen.catalog().definitions().values().stream()
            .filter(d -> d instanceof TableDefinition || d instanceof SequenceDefinition)
            .map(Definition::name)
            .toList();
    List<String> unmatched =
        options.wishes().tables().isAll()
            ? List.of()
            : options.wishes().tables().unmatched(offered);
    if (replica.checkpoint().position() == null
        && !unmatched.isEmpty()
        && chosen.all().isEmpty()
        && !offered.isEmpty()) {
      throw Failure.usage("this replica's tables select nothing that the primary publishes")
          .detail(String.join("\n", unmatched));
    }
    unmatched.forEach(LOG::warn);
    List<String> rules = chosen.acceptedRules(place.rules());
    Map<Long, TableState> tables = migrate(step).tables();
    sequences.remember(values);
    commit(
        new ReplicaState(place.shaped(chosen.partial(), rules), chosen.catalog(), tables),
        chosen,
        true);
  }

  @SuppressWarnings("ReferenceEquality") // Most commits leave the tables as they were.
  private void commit(ReplicaState next, Selection chosen, boolean reshaped) throws SQLException {
    ReplicaState after = next;
    if (reshaped || next.tables() != replica.tables()) {
      Map<Long, TableState> tables = new TreeMap<>(next.tables());
      tables.replaceAll((id, table) -> table.settledAt(next.position()));
      after = next.with(schema.settle(chosen, tables));
      sequences.prune(after.catalog());
      sequences.set(chosen, id -> true, reshaped);
      writer.forgetTargets();
    }
    store.save(replica, after, token);
    session.commit();
    replica = after;
    selection = chosen;
    BATCH.set((double) after.position().batch());
  }
}
