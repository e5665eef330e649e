package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Takes a batch: its schema changes, and then its rows. */
public interface BatchTarget extends ReplicaSchema {
  void truncate(List<TableState> tables);

  /**
   * Writes one table's net effect. With no {@code conflicts}, any surprise is a {@code ROW} error.
   */
  void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler conflicts);

  /** Keeps a row that {@code skip} has set aside. */
  void setAside(ConflictHandler.Subject row, String reason);

  /** The table in which {@link #setAside} keeps rows. */
  default String skippedRowTable() {
    return "pgwarren.skipped_row";
  }
}
