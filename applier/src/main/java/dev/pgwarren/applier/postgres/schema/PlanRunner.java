package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.schema.ActualSchema;
import dev.pgwarren.applier.schema.Outcomes;
import dev.pgwarren.applier.schema.Plan;
import dev.pgwarren.applier.schema.PlannedOp;
import dev.pgwarren.applier.schema.SchemaOp;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes a plan through its stages. What becomes of an op that changes something is left open. */
abstract class PlanRunner {
  static final Logger LOG = LoggerFactory.getLogger(PostgresSchema.class);

  final Session session;
  private final String stream;

  PlanRunner(Session session, String stream) {
    this.session = session;
    this.stream = stream;
  }

  abstract void change(PlannedOp planned, Outcomes outcomes) throws SQLException;

  /** Stops for what the user must do first, if anything. */
  void conclude() {}

  void run(Plan plan) throws SQLException {
    if (plan.hasNext()) {
      run(plan, CatalogQueries.read(session, stream, plan.scope()));
    }
  }

  /** {@code known} is what the replica has now of the plan's scope. */
  void run(Plan plan, ActualSchema known) throws SQLException {
    ActualSchema actual = known;
    List<PlannedOp> ops = List.of();
    Outcomes outcomes = new Outcomes();
    while (plan.hasNext()) {
      if (!plan.manual() && ops.stream().anyMatch(PlanRunner::changesNames)) {
        actual = CatalogQueries.read(session, stream, plan.scope());
      } else if (!plan.manual()) {
        Set<TableName> changed =
            ops.stream()
                .map(PlannedOp::op)
                .filter(SchemaOp.OnTable.class::isInstance)
                .map(op -> ((SchemaOp.OnTable) op).table())
                .collect(toSet());
        actual =
            changed.isEmpty()
                ? actual
                : actual.with(CatalogQueries.tables(session, actual.trees(changed), changed));
      }
      ops = plan.next(actual, outcomes);
      outcomes = new Outcomes();
      for (PlannedOp planned : ops) {
        if (planned.op() instanceof SchemaOp.Log log) {
          log(log);
        } else if (planned.op() instanceof SchemaOp.RequireEmpty empty) {
          requireEmpty(empty.tables());
        } else if (planned.op() instanceof SchemaOp.Inspect inspect) {
          outcomes.restored().put(inspect, CatalogQueries.restored(session, inspect.relations()));
        } else if (planned.op() instanceof SchemaOp.TryRule rule) {
          outcomes
              .rules()
              .put(rule.mapping().source().id(), new RuleProbe(session, rule.mapping()).run());
        } else {
          change(planned, outcomes);
        }
      }
    }
  }

  void log(SchemaOp.Log log) {
    if (log.warning()) {
      LOG.warn("{}", log.text());
    } else {
      LOG.info("{}", log.text());
    }
  }

  void requireEmpty(List<TableName> tables) throws SQLException {
    List<String> full = new ArrayList<>();
    for (TableName table : tables) {
      if (session.holds("SELECT true FROM ONLY " + table.sql() + " LIMIT 1")) {
        full.add(table.toString());
      }
    }
    if (!full.isEmpty()) {
      throw Failure.of(
              Condition.TABLE_HAS_ROWS,
              "the replica already has rows in " + String.join(", ", full))
          .hint(
              "empty these tables, leave them out with --tables, or start with --replace to have their rows replaced");
    }
  }

  private static boolean changesNames(PlannedOp planned) {
    SchemaOp op = planned.op();
    return op instanceof SchemaOp.Rename
        || op instanceof SchemaOp.SetSchema
        || op instanceof SchemaOp.DropTables;
  }
}
