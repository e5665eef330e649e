package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.postgres.write.RowTransformer;
import dev.pgwarren.applier.postgres.write.TableWriter;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes a unit's rows, inside the caller's transaction. */
final class UnitWriter {
  /** This table's changes cannot be applied as they are, and it must be copied. */
  static final class Doubt extends RuntimeException {
    private static final long serialVersionUID = 1L;
    final long table;

    Doubt(long table, String reason) {
      super(reason);
      this.table = table;
    }
  }

  private final Session session;
  private final Map<Long, TargetTable> targets = new HashMap<>();

  UnitWriter(Session session) {
    this.session = session;
  }

  /** The replica's schema has changed, or a change was rolled back. */
  void forgetTargets() {
    targets.clear();
  }

  /** With no {@code incidents}, any surprise fails the transaction. */
  void write(PendingBatch unit, Map<Long, TableState> tables, @Nullable ConflictHandler incidents)
      throws SQLException {
    Map<TableState, PendingBatch.Rows> work = new LinkedHashMap<>();
    List<String> emptied = new ArrayList<>();
    for (Map.Entry<Long, PendingBatch.Rows> entry : unit.rows().entrySet()) {
      TableState table = tables.get(entry.getKey());
      if (table != null && table.phase() != TableState.Phase.NEEDS_COPY) {
        work.put(table, entry.getValue());
        if (unit.truncated().contains(table.id())) {
          emptied.add("ONLY " + table.shape().name().sql());
        }
      }
    }
    truncate(emptied);
    for (Map.Entry<TableState, PendingBatch.Rows> entry : work.entrySet()) {
      TableState table = entry.getKey();
      try {
        write(
            requireNonNull(unit.step().selection().get(table.id())),
            table,
            entry.getValue(),
            incidents);
      } catch (Changes.Impossible e) {
        throw new Doubt(table.id(), String.valueOf(e.getMessage()));
      } catch (Failure e) {
        // The row may be from before a migration in this batch. If it is not, the copy rejects it
        // too.
        if (e.condition() == Condition.ROW_REJECTED && !unit.changes().isEmpty()) {
          throw new Doubt(table.id(), "a row does not fit it after a migration");
        }
        throw e;
      } catch (SQLException e) {
        if (Faults.isPassing(e) || (incidents == null && ConflictHandler.blamesRow(e))) {
          throw e;
        } else if (ConflictHandler.blamesRow(e) && !unit.changes().isEmpty()) {
          throw new Doubt(table.id(), "an old row does not fit it after a migration");
        }
        throw Failure.of(
                Condition.APPLY_FAILED,
                "cannot apply batch " + unit.end().to().batch() + " to " + table.shape().name())
            .detail(Faults.describe(e))
            .hint("mend the cause on the replica, and the applier resumes");
      }
    }
  }

  private void write(
      TableMapping choice,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler incidents)
      throws SQLException {
    TargetTable target =
        rows.keyed() ? targets.get(table.id()) : TargetTable.read(session, table, false);
    if (target == null) {
      target = TargetTable.read(session, table, true);
      targets.put(table.id(), target);
    }
    TableEffect shaped =
        RowTransformer.shape(session, choice, table.shape(), rows.effect(), target, incidents);
    new TableWriter(session, target, shaped, incidents).write();
  }

  // TRUNCATE is refused where a foreign key comes from a table that is not truncated along.
  private void truncate(List<String> tables) throws SQLException {
    if (tables.isEmpty()) {
      return;
    }
    try {
      session.execute(
          "SAVEPOINT emptying; TRUNCATE " + String.join(", ", tables) + "; RELEASE emptying");
    } catch (SQLException e) {
      if (Faults.isPassing(e)) {
        throw e;
      }
      session.execute("ROLLBACK TO emptying; RELEASE emptying");
      for (String table : tables) {
        session.execute("DELETE FROM " + table);
      }
    }
  }
}
