package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.CopyBoth;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/**
 * Follows the slot, for as long as one replication connection lasts.
 *
 * <p>The thread that cuts a batch does the reading, so it knows the snapshot that each transaction
 * falls into. Between batches a second thread waits for one change, and rings the doorbell.
 */
final class SlotReader implements AutoCloseable {
  private final Scope scope = new Scope();
  private final Slot slot;
  private final Session bell;
  private final WalStream stream;
  private final ExecutorService watcher;
  private @Nullable Future<Optional<Piece>> watching;
  private volatile boolean reading;
  private volatile boolean pending;

  SlotReader(Database primary, Slot slot, long position, int largest)
      throws SQLException, SlotException {
    this.slot = slot;
    slot.takeOver(position);
    try {
      bell = scope.add(primary.open("wal watch"));
      bell.execute("SET synchronous_commit = off");
      CopyBoth connection = primary.openReplication("wal");
      scope.onClose(connection::close);
      stream = new WalStream(connection, slot.name(), position, slot.decoder(), largest);
    } catch (SQLException | RuntimeException e) {
      scope.close();
      throw e;
    }
    watcher =
        Executors.newSingleThreadExecutor(
            task -> {
              Thread thread = new Thread(task, "wal watch");
              thread.setDaemon(true);
              return thread;
            });
  }

  /** How far the server has said that it has decoded. */
  long received() {
    return stream.received();
  }

  /** Whether a change is waiting, or an error. */
  boolean pending() {
    return pending || (watching != null && watching.isDone());
  }

  /** Says that a marker is coming, for which nobody need ring. */
  void expectMarker() {
    reading = true;
  }

  /** Reads up to the marker. {@link #watch} must follow. */
  void read(Intake intake) throws SQLException, SlotException {
    Ticker patience = Ticker.after(Duration.ofSeconds(1));
    long flushed = 0;
    while (!intake.complete()) {
      if (pass(intake)) {
        continue;
      } else if (flushed == 0 && patience.expired()) {
        flushed = slot.flushed();
      }
      if (flushed != 0 && stream.received() >= flushed) {
        throw SlotException.lost("its publication has been changed or dropped");
      }
    }
  }

  /** Tells the slot what is stored, which must have been flushed. */
  void confirm(long stored) throws SlotException {
    try {
      stream.confirm(stored);
    } catch (SQLException e) {
      throw SlotException.of(e);
    }
  }

  /** Hands the connection to the thread that waits for a change. */
  void watch() {
    reading = false;
    pending = false;
    watching =
        watcher.submit(
            () -> {
              Piece piece = stream.next();
              while (piece == null && !reading) {
                piece = stream.next();
              }
              pending = true;
              if (!reading) {
                bell.update("SELECT pgwarren.ring()");
              }
              return Optional.ofNullable(piece);
            });
  }

  // A piece may take half of the heap, so none is held while the next is read.
  private boolean pass(Intake intake) throws SQLException, SlotException {
    Piece piece = next();
    if (piece != null) {
      intake.add(piece);
    }
    return piece != null;
  }

  private @Nullable Piece next() throws SlotException {
    Future<Optional<Piece>> handed = watching;
    watching = null;
    try {
      return handed == null ? stream.next() : handed.get().orElse(null);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw SlotException.passing("its reader was interrupted");
    } catch (ExecutionException e) {
      if (e.getCause() instanceof SQLException cause) {
        throw SlotException.of(cause);
      }
      throw new IllegalStateException(e.getCause());
    } catch (SQLException e) {
      throw SlotException.of(e);
    }
  }

  @Override
  public void close() {
    watcher.shutdownNow();
    scope.close();
  }
}
