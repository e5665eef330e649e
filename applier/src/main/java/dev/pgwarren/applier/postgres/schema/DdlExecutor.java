package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.postgres.objects.ObjectFollower;
import dev.pgwarren.applier.postgres.session.TrustedSchemas;
import dev.pgwarren.applier.schema.Outcomes;
import dev.pgwarren.applier.schema.PlannedOp;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.applier.schema.SchemaOp;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Executes ops. Each of an op's ways but the last is tried under a savepoint. */
final class DdlExecutor extends PlanRunner {
  // Another object depends on it, or a view or its like uses the column.
  private static final Set<SqlState> HELD =
      Set.of(SqlState.DEPENDENT_OBJECTS_STILL_EXIST, SqlState.FEATURE_NOT_SUPPORTED);

  /** A table or a type, or one column of it, that an op cannot change while others use it. */
  private record Subject(TableName name, @Nullable String column) {}

  private final DdlText text;
  private final @Nullable ObjectFollower objects;

  DdlExecutor(Session session, String stream, @Nullable ObjectFollower objects)
      throws SQLException {
    super(session, stream);
    this.objects = objects;
    text = new DdlText(session, true);
  }

  @Override
  void change(PlannedOp planned, Outcomes outcomes) throws SQLException {
    SchemaOp op = planned.op();
    DefaultPartitions.expireBounds(session, op);
    List<String> ways = text.ways(op);
    SQLException error = null;
    String failed = "";
    for (int i = 0; i < ways.size() && (error == null || worthAnotherWay(op, error)); i++) {
      boolean last = i == ways.size() - 1;
      SQLException earlier = error;
      boolean savepoint = !last || planned.need() != Need.REQUIRED || !subjects(op).isEmpty();
      error = attempt(ways.get(i), savepoint);
      if (error != null && SqlState.any(error, HELD) && makeWay(planned)) {
        error = attempt(ways.get(i), savepoint);
      }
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
            && SqlState.INTEGRITY_CONSTRAINT_VIOLATION.is(error);
    if (planned.need() == Need.REQUIRED || keyViolated) {
      throw Failure.of(Condition.SCHEMA_CHANGE_FAILED, "cannot change the replica's schema")
          .detail(failed + "\n" + Faults.describe(error))
          .hint(
              SqlState.INSUFFICIENT_PRIVILEGE.is(error)
                  ? "the applier's role must own the tables, and have CREATE on the database and their schemas"
                  : "fix the cause on the replica, or make the change there yourself; the applier tries again");
    }
    outcomes.failed().add(op);
    if (planned.need() == Need.OPTIONAL) {
      LOG.warn("going on without: {}: {}", failed, Faults.describe(error));
    }
  }

  private boolean makeWay(PlannedOp planned) throws SQLException {
    boolean any = false;
    for (Subject subject : subjects(planned.op())) {
      any |=
          objects != null
              && objects.clear(subject.name(), subject.column(), planned.need() == Need.REQUIRED);
    }
    return any;
  }

  private static List<Subject> subjects(SchemaOp op) {
    if (op instanceof SchemaOp.RetypeColumn o) {
      return List.of(new Subject(o.table(), o.column().name()));
    } else if (op instanceof SchemaOp.SetCollation o) {
      return List.of(new Subject(o.table(), o.column().name()));
    } else if (op instanceof SchemaOp.ReplaceColumn o) {
      return List.of(new Subject(o.table(), o.name()));
    } else if (op instanceof SchemaOp.DropColumn o) {
      return List.of(new Subject(o.table(), o.column()));
    } else if (op instanceof SchemaOp.DropPart o) {
      return List.of(new Subject(o.table(), null));
    } else if (op instanceof SchemaOp.DropTables o) {
      return o.tables().stream().map(table -> new Subject(table, null)).toList();
    } else if (op instanceof SchemaOp.RetypeAttribute o) {
      return List.of(new Subject(o.type(), null));
    }
    return op instanceof SchemaOp.DropAttribute o
        ? List.of(new Subject(o.type(), null))
        : List.of();
  }

  // An index is built without its name only if another table's index has that name.
  private static boolean worthAnotherWay(SchemaOp op, SQLException error) {
    return !(op instanceof SchemaOp.AddPart add)
        || add.part().target() != null
        || SqlState.DUPLICATE_TABLE.is(error);
  }

  private @Nullable SQLException attempt(String sql, boolean savepoint) throws SQLException {
    SQLException error = null;
    // An enum's labels are added outside a transaction, and may hold any words.
    if (savepoint || (session.inTransaction() && TrustedSchemas.bearOn(sql))) {
      error = TrustedSchemas.attempt(session, sql, null);
    } else {
      try {
        session.execute(sql);
      } catch (SQLException e) {
        error = e;
      }
    }
    if (error != null && Faults.isTransient(error)) {
      throw error;
    }
    return error;
  }
}
