package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/** Gathers rows until they are worth a statement. */
final class Chunk {
  private static final int ROWS = 10_000;
  private static final int BYTES = 4 << 20;

  interface Action {
    void run(List<Row> rows) throws SQLException;
  }

  private final Scratch scratch;
  private final Action action;
  private List<Row> rows = new ArrayList<>();
  private long bytes;

  Chunk(Scratch scratch, Action action) {
    this.scratch = scratch;
    this.action = action;
  }

  void add(Row row) throws SQLException {
    long size = scratch.size(row);
    if (rows.size() >= ROWS || bytes + size > BYTES) {
      flush();
    }
    rows.add(row);
    bytes += size;
  }

  void flush() throws SQLException {
    if (!rows.isEmpty()) {
      List<Row> full = rows;
      rows = new ArrayList<>();
      bytes = 0;
      action.run(full);
    }
  }
}
