package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.schema.Outcomes;
import dev.pgwarren.applier.schema.PlannedOp;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.applier.schema.SchemaOp;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Executes ops. Each of an op's ways but the last is tried under a savepoint. */
final class DdlExecutor extends PlanRunner {
  private final DdlText text;

  DdlExecutor(Session session, String stream) throws SQLException {
    super(session, stream);
    text = new DdlText(session, true);
  }

  @Override
  void change(PlannedOp planned, Outcomes outcomes) throws SQLException {
    SchemaOp op = planned.op();
    List<String> ways = text.ways(op);
    SQLException error = null;
    String failed = "";
    for (int i = 0; i < ways.size() && (error == null || worthAnotherWay(op, error)); i++) {
      boolean last = i == ways.size() - 1;
      SQLException earlier = error;
      error = attempt(ways.get(i), !last || planned.need() != Need.REQUIRED);
      if (error == null) {
        if (earlier != null && last) {
          outcomes.fellBack().add(op);
          if (op instanceof SchemaOp.Create) {
            LOG.warn("created in a simpler form: {}: {}", failed, Faults.describe(earlier));
          }
        }
        return;
      }
      failed = ways.get(i);
    }
    if (error == null) {
      return;
    }
    boolean keyViolated =
        op instanceof SchemaOp.AddPart add
            && add.part().kind() == TablePart.Kind.PRIMARY_KEY
            && Faults.state(error).startsWith("23");
    if (planned.need() == Need.REQUIRED || keyViolated) {
      throw Failure.of(Condition.SCHEMA_CHANGE_FAILED, "cannot change the replica's schema")
          .detail(failed + "\n" + Faults.describe(error))
          .hint(
              Faults.state(error).equals("42501")
                  ? "the applier's role must own the tables, and have CREATE on the database and their schemas"
                  : "fix the cause on the replica, or make the change there yourself; the applier tries again");
    }
    outcomes.failed().add(op);
    if (planned.need() == Need.OPTIONAL) {
      LOG.warn("going on without: {}: {}", failed, Faults.describe(error));
    }
  }

  // An index is built without its name only if another table's index has that name.
  private static boolean worthAnotherWay(SchemaOp op, SQLException error) {
    return !(op instanceof SchemaOp.AddPart add)
        || add.part().target() != null
        || Faults.state(error).equals("42P07");
  }

  private @Nullable SQLException attempt(String sql, boolean savepoint) throws SQLException {
    try {
      session.execute(savepoint ? "SAVEPOINT ddl; " + sql + "\n; RELEASE ddl" : sql);
      return null;
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      } else if (savepoint) {
        session.execute("ROLLBACK TO ddl; RELEASE ddl");
      }
      return e;
    }
  }
}
