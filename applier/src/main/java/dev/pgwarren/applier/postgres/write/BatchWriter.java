package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes a batch's rows, inside the caller's transaction. */
public final class BatchWriter {
  private static final int PLANS_LAST_ROWS = 2000;

  private final Session session;
  private final Map<Long, StatementTexts> known = new HashMap<>();
  private long rowsSincePlanning;

  public BatchWriter(Session session) {
    this.session = session;
  }

  /** The replica's schema has changed, or a change was rolled back. */
  public void forgetTables() {
    known.clear();
  }

  /** With no {@code conflicts}, any surprise fails the transaction. */
  public void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler conflicts)
      throws SQLException {
    StatementTexts texts =
        rows.keyed()
            ? known.get(table.id())
            : new StatementTexts(TargetTable.read(session, table, false));
    if (texts == null) {
      texts = new StatementTexts(TargetTable.read(session, table, true));
      known.put(table.id(), texts);
    }
    TargetTable target = texts.target();
    // A plan that was made for a nearly empty table may read all of it.
    if (rowsSincePlanning > PLANS_LAST_ROWS) {
      session.execute("DISCARD PLANS");
      rowsSincePlanning = 0;
    }
    try {
      TableEffect shaped =
          RowTransformer.shape(session, mapping, table.shape(), rows.effect(), target, conflicts);
      rowsSincePlanning += Math.max(0, shaped.growth());
      new TableWriter(session, texts, shaped, conflicts).write();
    } catch (SQLException e) {
      // The log has the name of that moment. The object may since have been renamed or dropped, or
      // be a table that is published a second later; a copy has the names of its own snapshot.
      if (RowErrors.unknownName(e)
          && mapping.source().columns().stream().anyMatch(Column::namesObjects)) {
        throw new Changes.Impossible("a value names what the replica lacks: " + Faults.describe(e));
      }
      throw e;
    }
  }

  /** TRUNCATE is refused where a foreign key comes from a table that is not truncated along. */
  public void truncate(List<TableState> tables) throws SQLException {
    List<String> names =
        tables.stream().map(table -> "ONLY " + table.shape().name().sql()).toList();
    if (names.isEmpty()) {
      return;
    }
    SQLException refused = session.attempt("TRUNCATE " + String.join(", ", names));
    if (refused != null) {
      if (Faults.isTransient(refused)) {
        throw refused;
      }
      for (String name : names) {
        session.execute("DELETE FROM " + name);
      }
    }
  }
}
