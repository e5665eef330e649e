package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the replica busy with one large chunk while the caller gathers the next. Chunks are written
 * one at a time and in order, and a chunk's failure comes out of the call that follows it.
 */
final class WriteBehind implements RowWriter {
  private static final int FEWEST_ROWS = 2000;
  private static final ExecutorService THREADS =
      Executors.newCachedThreadPool(
          task -> {
            Thread thread = new Thread(task, "write");
            thread.setDaemon(true);
            return thread;
          });

  private final RowWriter writer;
  private @Nullable CompletableFuture<Optional<Throwable>> pending;

  WriteBehind(RowWriter writer) {
    this.writer = writer;
  }

  @Override
  public void delete(List<Row> rows) throws SQLException {
    write(rows, () -> writer.delete(rows));
  }

  @Override
  public void update(List<Row> rows, BitSet columns) throws SQLException {
    BitSet kept = (BitSet) columns.clone();
    write(rows, () -> writer.update(rows, kept));
  }

  @Override
  public void insert(List<Row> rows) throws SQLException {
    write(rows, () -> writer.insert(rows));
  }

  @Override
  public void fill(List<Row> rows) throws SQLException {
    write(rows, () -> writer.fill(rows));
  }

  @Override
  public void missing(String row, long copies) throws SQLException {
    finish();
    writer.missing(row, copies);
  }

  @Override
  public void beforeInserts() throws SQLException {
    finish();
    writer.beforeInserts();
  }

  // Like the statement itself, this wait ignores interrupts: the session must be free afterwards.
  @Override
  public void finish() throws SQLException {
    Throwable failure = pending == null ? null : pending.join().orElse(null);
    pending = null;
    if (failure instanceof SQLException e) {
      throw e;
    } else if (failure instanceof RuntimeException e) {
      throw e;
    } else if (failure instanceof Error e) {
      throw e;
    }
  }

  private void write(List<Row> rows, Session.Work work) throws SQLException {
    finish();
    if (rows.size() < FEWEST_ROWS) {
      work.run();
    } else {
      pending = CompletableFuture.supplyAsync(() -> failureOf(work), THREADS);
    }
  }

  private static Optional<Throwable> failureOf(Session.Work work) {
    try {
      work.run();
      return Optional.empty();
    } catch (SQLException | RuntimeException | Error e) {
      return Optional.of(e);
    }
  }
}
