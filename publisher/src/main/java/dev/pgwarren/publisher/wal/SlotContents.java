package dev.pgwarren.publisher.wal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * What is in the slot and not yet in the log, for a command that changes nothing. It reads a
 * temporary copy of the slot, which a publisher may be using.
 */
public final class SlotContents {
  private static final Instant EPOCH = Instant.parse("2000-01-01T00:00:00Z");
  private static final String COPY =
      "SELECT slot_name FROM pg_copy_logical_replication_slot(pgwarren.slot_name(), ('pgwarren_copy_' || pg_backend_pid())::name, true)";

  /** Takes changes in the log's terms. */
  public interface Sink {
    void transaction(Instant committed);

    /** The images are JSON: the columns' names, and a row literal each. */
    void change(
        long table, long seq, byte[] columns, byte @Nullable [] before, byte @Nullable [] after)
        throws SQLException, IOException, InterruptedException;

    /** The table has a change that cannot be given. */
    void gap(long table);
  }

  private final Session session;
  private @Nullable String copy;
  private @Nullable String problem;

  /** Copies the slot, which must come before the snapshot in which the log is read. */
  public SlotContents(Session session) throws SQLException {
    this.session = session;
    try {
      if (new Slot(session).usage().isPresent()) {
        copy = session.text(COPY);
      }
    } catch (SQLException e) {
      problem = Faults.describe(e);
    }
  }

  /** Why the slot could not be read, if so. */
  public @Nullable String problem() {
    return problem;
  }

  /**
   * Whether there is a slot, and so whether the log's records may each stand for many transactions.
   */
  public boolean present() {
    return copy != null || problem != null;
  }

  /** Gives the transactions that the session's snapshot sees, and whose records it does not. */
  public void read(Sink sink) throws SQLException, IOException, InterruptedException {
    Slot slot = new Slot(session);
    String name = copy;
    Long position = name == null ? null : slot.position().orElse(null);
    if (name == null || position == null) {
      return;
    }
    Pgoutput decoder = slot.decoder();
    LongPredicate seen = Intake.visibleIn(session.snapshot());
    int largest = (int) Math.min(Integer.MAX_VALUE, Runtime.getRuntime().maxMemory() / 24);
    session.execute("SAVEPOINT slot");
    try {
      SlotQuery query = new SlotQuery(session, name, position, decoder, largest, null);
      for (Piece piece = query.next(); piece != null; piece = query.next()) {
        if (seen.test(piece.xid())) {
          give(piece, sink);
        }
      }
    } catch (SQLException e) {
      problem = Faults.describe(e);
      session.execute("ROLLBACK TO slot");
    }
  }

  private static void give(Piece piece, Sink sink)
      throws SQLException, IOException, InterruptedException {
    if (piece.first() && !piece.changes().isEmpty()) {
      sink.transaction(EPOCH.plus(piece.time(), ChronoUnit.MICROS));
    }
    for (Piece.Change change : piece.changes()) {
      sink.change(
          change.table().id(),
          change.seq(),
          change.table().columns().getBytes(UTF_8),
          literal(change.before()),
          literal(change.after()));
    }
    piece.events().stream()
        .filter(event -> event.kind().equals(Piece.Event.CAPTURED))
        .forEach(event -> sink.gap(event.table()));
  }

  private static byte @Nullable [] literal(@Nullable Tuple row) throws SQLException {
    if (row == null) {
      return null;
    }
    Bytes text = new Bytes();
    row.literal(text);
    return text.toArray();
  }
}
