package dev.pgwarren.publisher.rescue;

import dev.pgwarren.publisher.wal.SlotContents;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Instant;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Passes on and counts the changes that the old primary's publisher never decoded. */
final class LostInSlot implements SlotContents.Sink {
  long transactions;
  long changes;
  @Nullable Instant first;
  @Nullable Instant last;

  private final Map<Long, LostTable> tables;
  private final LostLog.Sink sink;

  LostInSlot(Map<Long, LostTable> tables, LostLog.Sink sink) {
    this.tables = tables;
    this.sink = sink;
  }

  @Override
  public void transaction(Instant committed) {
    transactions++;
    first = first == null ? committed : first;
    last = committed;
  }

  @Override
  public void change(
      long id, long seq, byte[] columns, byte @Nullable [] before, byte @Nullable [] after)
      throws SQLException, IOException, InterruptedException {
    changes++;
    LostTable table = tables.get(id);
    if (table != null && table.survives(seq)) {
      LostRecords.side(table, columns, before, 1, -1, sink);
      LostRecords.side(table, columns, after, 1, 1, sink);
    }
  }

  @Override
  public void gap(long id) {
    LostTable table = tables.get(id);
    if (table != null) {
      table
          .gaps()
          .add(
              "a change is left out that is too large for this heap, or was decoded without its old row");
    }
  }
}
