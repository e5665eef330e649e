package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.objects.ObjectFollower;
import dev.pgwarren.applier.postgres.objects.StandbyObjects;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema;
import dev.pgwarren.applier.schema.ActualSchema;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.applier.schema.Plan;
import dev.pgwarren.applier.schema.SchemaOp;
import dev.pgwarren.applier.schema.SchemaPlanner;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The schema executor of a PostgreSQL replica: runs the {@link SchemaPlanner}'s plans or, under
 * {@code schema: manual}, prints them.
 *
 * @param quiet whether the session's writes leave triggers and foreign keys alone
 */
public record PostgresSchema(
    StateStore store,
    SchemaPolicy policy,
    boolean replace,
    boolean adopt,
    boolean quiet,
    ObjectFollower objects) {
  /** Makes room for the step's rows. Opens the transaction, and leaves it open. */
  public Step.Result migrate(Step step) throws SQLException {
    Session session = store.session();
    PlanRunner runner = runner(session, store.stream(), policy, objects);
    Plan labels = SchemaPlanner.enumLabels(policy, step);
    runner.run(labels);
    session.begin();
    // Streams that feed one database share its schemas, extensions and types.
    session.execute("SELECT pg_advisory_xact_lock(hashtext('pgwarren schema change'))");
    PlannerSettings.allow(session);
    Catalog catalog = step.selection().catalog();
    // A step to another primary starts from no catalog, and the replica has the old one's objects.
    objects.begin(
        objects.follows(catalog) && step.before().definitions().isEmpty()
            ? store.load().catalog()
            : step.before(),
        step);
    SchemaPlanner planner = new SchemaPlanner(policy, replace, adopt, step);
    runner.run(planner.migration().after(labels));
    runner.conclude();
    Optional<TableName> reacting = quiet ? Optional.empty() : planner.reactingTable();
    if (reacting.isPresent()) {
      throw ReplicationRole.refusal(session, reacting.get());
    }
    objects.provide(catalog, planner.result().tables());
    return planner.result();
  }

  /**
   * Finishes the ready tables and prepares the others for their copy, in the caller's transaction.
   */
  public Map<Long, TableState> settle(Selection selection, Map<Long, TableState> tables)
      throws SQLException {
    PlannerSettings.allow(store.session());
    Plan plan = SchemaPlanner.settle(policy, selection, tables);
    PlanRunner runner = runner(store.session(), store.stream(), policy, objects);
    runner.run(plan);
    runner.conclude();
    objects.finish(selection.catalog(), plan.tables());
    return plan.tables();
  }

  /** In a transaction of its own, tries again what the replica lacks of the other objects. */
  public void retryObjects(ReplicaState state, String token) throws SQLException {
    Session session = store.session();
    if (!objects.retry(state.catalog(), state.tables())) {
      return;
    }
    try {
      session.transaction(
          () -> {
            // The stream must not wait behind a reader for this.
            session.execute("SET LOCAL lock_timeout = '500ms'");
            store.hold(token);
            PlannerSettings.allow(session);
            objects.finish(state.catalog(), state.tables());
          });
    } catch (SQLException e) {
      objects.forget();
      if (!SqlState.LOCK_NOT_AVAILABLE.is(e)) {
        throw e;
      }
    }
  }

  /** Builds a freshly loaded table's own indexes and constraints, in the copy's transaction. */
  public static void afterLoad(
      Session session,
      SchemaPolicy policy,
      Selection selection,
      TableState table,
      ActualTable actual)
      throws SQLException {
    runner(session, "", policy, null)
        .run(
            SchemaPlanner.afterLoad(policy, selection, table),
            new ActualSchema(Set.of(), Map.of(), Map.of(), List.of(actual)));
  }

  /** Undoes what only a replica needs, in the transaction that makes it a primary. */
  public static void promote(Session session, String stream) throws SQLException {
    SearchPaths.unpin(session, stream);
    new StandbyObjects(session, stream).release();
  }

  /** The statements that a start with these settings would begin with. Changes nothing. */
  public static List<String> preview(
      StateStore store, SchemaPolicy policy, Selection.Settings settings) throws SQLException {
    ReplicaState replica = store.load();
    Selection selection = new Selection(replica.catalog(), settings, replica.tables());
    Step step = new Step(replica.catalog(), replica.tables(), Map.of(), selection, false);
    // The check has findings of its own for what the planner warns of.
    DdlPrinter printer =
        new DdlPrinter(store.session(), store.stream()) {
          @Override
          void log(SchemaOp.Log log) {}

          @Override
          void requireEmpty(List<TableName> tables) {}
        };
    store
        .session()
        .transaction(
            () -> printer.run(new SchemaPlanner(policy, false, step).migration().toPrint()));
    return printer.statements();
  }

  /** Throws a {@code Failure} for a wrong rule, and changes nothing. */
  public static void tryRule(Session session, Selection selection, TableMapping mapping)
      throws SQLException {
    session.transaction(
        () ->
            new TargetSchema(selection)
                .shape(mapping, new RuleProbe(session, mapping).run(), warning -> {}));
  }

  private static PlanRunner runner(
      Session session, String stream, SchemaPolicy policy, @Nullable ObjectFollower objects)
      throws SQLException {
    return policy == SchemaPolicy.MANUAL
        ? new DdlPrinter(session, stream)
        : new DdlExecutor(session, stream, objects);
  }
}
