package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.CopyBoth;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Moves changes from the slot to the log, for as long as one replication connection lasts.
 *
 * <p>The thread that cuts a batch does the reading, so it knows the snapshot that each transaction
 * falls into. Between batches a second thread waits for one change, and rings the doorbell.
 */
final class SlotReader implements AutoCloseable {
  private static final long COMMIT_BYTES = 64 << 20;
  private static final String MARK =
      "SELECT marker::text::bigint, segment, logged FROM pgwarren.mark_wal(?::pg_snapshot, ?::pg_snapshot)";

  /** The slot cannot give what follows the log. */
  static final class Lost extends Exception {
    private static final long serialVersionUID = 1;

    Lost(String reason) {
      super(reason);
    }
  }

  /** The connection has failed, and a new one may do. */
  static final class Broken extends Exception {
    private static final long serialVersionUID = 1;

    Broken(SQLException cause) {
      super(Faults.describe(cause), cause);
    }
  }

  /** As {@code mark_wal} gives it. */
  private record Marker(long xid, long segment, @Nullable Set<Long> logged) {}

  private final Scope scope = new Scope();
  private final Session session;
  private final Session bell;
  private final WalStream stream;
  private final LogWriter log;
  private final ExecutorService watcher;
  private @Nullable Future<Optional<Piece>> watching;
  private volatile boolean reading;
  private volatile boolean pending;
  private long stored;

  SlotReader(Database primary, Session session, long position, int largest)
      throws SQLException, Lost {
    this.session = session;
    stored = position;
    log = new LogWriter(session);
    Slot slot = new Slot(session);
    slot.release();
    String damage = slot.damage(position);
    if (damage != null) {
      throw new Lost(damage);
    }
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

  /** The log holds all that committed before this position. */
  long stored() {
    return stored;
  }

  /** Whether a change is waiting, or an error. */
  boolean pending() {
    return pending || (watching != null && watching.isDone());
  }

  /** Stores all that the later snapshot sees, and perhaps more. {@link #watch} must follow. */
  void read(String earlier, String later) throws SQLException, Lost, Broken {
    reading = true;
    Marker marker = mark(earlier, later);
    LongPredicate seen = visibleIn(later);
    Set<Long> logged = marker.logged();
    Packer packer =
        new Packer(
            xid -> logged != null && seen.test(xid) && !logged.contains(xid),
            records -> log.records(marker.segment(), records));
    Ticker patience = Ticker.after(Duration.ofSeconds(1));
    long flushed = 0;
    try {
      for (boolean met = false; !met; ) {
        Piece piece = next();
        if (piece != null) {
          met = piece.xid() == marker.xid();
          store(piece, packer, met);
        } else if (flushed == 0 && patience.expired()) {
          flushed = Slot.number(session.text("SELECT pg_current_wal_flush_lsn()"));
        } else if (flushed != 0 && stream.received() >= flushed) {
          throw new Lost("its publication has been changed or dropped");
        }
        piece = null; // It may hold half of the heap.
      }
    } catch (Lost | Broken e) {
      log.rollback();
      throw e;
    }
  }

  /** Tells the slot what is stored, which must have been flushed. */
  void confirm() throws Broken {
    try {
      stream.confirm(stored);
    } catch (SQLException e) {
      throw new Broken(e);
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

  private void store(Piece piece, Packer packer, boolean last) throws SQLException {
    packer.add(piece);
    log.events(piece);
    if (last || (piece.end() != 0 && log.uncommitted() > COMMIT_BYTES)) {
      packer.flush();
      FaultPoint.reach("publisher.decoded");
      log.commit(piece);
      stored = piece.end();
    }
  }

  private Marker mark(String earlier, String later) throws SQLException {
    return session.one(
        MARK,
        row ->
            new Marker(
                row.getLong(1),
                row.getLong(2),
                row.getArray(3) == null
                    ? null
                    : new HashSet<>(Arrays.asList((Long[]) row.getArray(3).getArray()))),
        earlier,
        later);
  }

  private @Nullable Piece next() throws SQLException, Lost, Broken {
    Future<Optional<Piece>> handed = watching;
    watching = null;
    SQLException error;
    try {
      return handed == null ? stream.next() : handed.get().orElse(null);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new Broken(new ConditionException(Condition.UNREACHABLE, "interrupted"));
    } catch (ExecutionException e) {
      if (!(e.getCause() instanceof SQLException cause)) {
        throw new IllegalStateException(e.getCause());
      }
      error = cause;
    } catch (SQLException e) {
      error = e;
    }
    // Any other error would come again at the same place: a value that has no text in UTF-8, say.
    if (Faults.isTransient(error) && !SqlState.UNDEFINED_FILE.is(error)) {
      throw new Broken(error);
    }
    throw new Lost("it cannot be decoded: " + Faults.describe(error));
  }

  /** Whether a snapshot, as text, sees a transaction that has committed. */
  static LongPredicate visibleIn(String snapshot) {
    long[] ids = Arrays.stream(snapshot.split("[:,]")).mapToLong(Long::parseLong).toArray();
    return xid -> xid < ids[1] && Arrays.binarySearch(ids, 2, ids.length, xid) < 0;
  }

  @Override
  public void close() {
    watcher.shutdownNow();
    scope.close();
  }
}
