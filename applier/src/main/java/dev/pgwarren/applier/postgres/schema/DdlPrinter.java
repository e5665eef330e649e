package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.schema.Outcomes;
import dev.pgwarren.applier.schema.PlannedOp;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/** Writes ops down for the user to run, each in its first way. */
class DdlPrinter extends PlanRunner {
  private final DdlText text;
  private final List<String> statements = new ArrayList<>();
  private boolean required;

  DdlPrinter(Session session, String stream) throws SQLException {
    super(session, stream);
    text = new DdlText(session, false);
  }

  @Override
  void change(PlannedOp planned, Outcomes outcomes) throws SQLException {
    text.ways(planned.op()).stream().limit(1).forEach(sql -> statements.add(sql.strip() + ";"));
    required |= planned.need() == Need.REQUIRED;
  }

  List<String> statements() {
    return statements;
  }

  /** Stops for what is required, or else logs what is advised. */
  @Override
  void conclude() {
    String script = String.join("\n", statements);
    if (required) {
      throw Failure.of(
              Condition.SCHEMA_CHANGE_NEEDED,
              "the replica's schema must change, and it is set to manual")
          .detail(script)
          .hint("run these statements on the replica, and the applier resumes by itself");
    } else if (!script.isEmpty()) {
      LOG.warn("the primary's schema has changed; to match it, run on the replica:\n{}", script);
    }
  }
}
