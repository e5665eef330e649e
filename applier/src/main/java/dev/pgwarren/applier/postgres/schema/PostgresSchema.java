package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.Map;
import java.util.Set;

/**
 * The schema executor of a PostgreSQL replica.
 *
 * @param quiet whether the session's writes leave triggers and foreign keys alone
 */
public record PostgresSchema(
    StateStore store, SchemaPolicy policy, boolean replace, boolean quiet) {

  /** Makes room for the step's rows. Opens the transaction, and leaves it open. */
  public Step.Result migrate(Step step) throws SQLException {
    return new Migration(store, new Migration.Options(policy, replace, quiet), step).begin();
  }

  /**
   * Among {@code only}, finishes the ready tables and prepares the others for their copy, in the
   * caller's transaction. A partition tree belongs in one call.
   */
  public Map<Long, TableState> settle(
      Selection selection, Map<Long, TableState> tables, Set<Long> only) throws SQLException {
    return Finisher.settle(store.session(), policy, selection, tables, only);
  }

  /** Builds a freshly loaded table's own indexes and constraints, in the copy's transaction. */
  public static void afterLoad(
      Session session, SchemaPolicy policy, Selection selection, TableState table)
      throws SQLException {
    Finisher.afterLoad(session, policy, selection, table);
  }

  /** Throws a {@code Failure} for a wrong rule, and changes nothing. */
  public static void tryRule(Session session, Selection selection, TableMapping mapping)
      throws SQLException {
    session.transaction(() -> new Shapes(session, selection).of(mapping, false));
  }
}
