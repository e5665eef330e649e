package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes a batch's rows, inside the caller's transaction. */
public final class BatchWriter {
  private final Session session;
  private final Map<Long, TargetTable> targets = new HashMap<>();

  public BatchWriter(Session session) {
    this.session = session;
  }

  /** The replica's schema has changed, or a change was rolled back. */
  public void forgetTables() {
    targets.clear();
  }

  /** With no {@code conflicts}, any surprise fails the transaction. */
  public void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler conflicts)
      throws SQLException {
    TargetTable target =
        rows.keyed() ? targets.get(table.id()) : TargetTable.read(session, table, false);
    if (target == null) {
      target = TargetTable.read(session, table, true);
      targets.put(table.id(), target);
    }
    TableEffect shaped =
        RowTransformer.shape(session, mapping, table.shape(), rows.effect(), target, conflicts);
    new TableWriter(session, target, shaped, conflicts).write();
  }

  /** TRUNCATE is refused where a foreign key comes from a table that is not truncated along. */
  public void truncate(List<TableState> tables) throws SQLException {
    List<String> names =
        tables.stream().map(table -> "ONLY " + table.shape().name().sql()).toList();
    if (names.isEmpty()) {
      return;
    }
    try {
      session.execute(
          "SAVEPOINT emptying; TRUNCATE " + String.join(", ", names) + "; RELEASE emptying");
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      session.execute("ROLLBACK TO emptying; RELEASE emptying");
      for (String name : names) {
        session.execute("DELETE FROM " + name);
      }
    }
  }
}
