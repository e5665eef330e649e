package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads the slot by a {@link SlotQuery} while it is far behind. Whatever that leaves is streamed.
 */
final class Backlog implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Backlog.class);
  private static final int MESSAGES = 2_000_000;
  // Passing over WAL takes about a tenth of the time that streaming its changes does.
  private static final int REREAD = 10;

  // A transaction that outgrows this is written to disk and read back, one change at a time.
  private static final String MEMORY =
      """
      SELECT set_config('logical_decoding_work_mem', (greatest(pg_size_bytes(current_setting('logical_decoding_work_mem')),
        least(256 << 20, pg_size_bytes(current_setting('shared_buffers')) / 4)) / 1024)::text, false)
      """;

  private final Database primary;
  private final Slot slot;
  private final int largest;
  private final Ticker allowed = new Ticker(Duration.ofMinutes(1));
  private volatile @Nullable Session reading;

  Backlog(Database primary, Slot slot, int largest) {
    this.primary = primary;
    this.slot = slot;
    this.largest = largest;
  }

  /** Whether enough lies between these two positions. */
  boolean pays(long from, long to) throws SQLException {
    long behind = to - from;
    return behind > Slot.FAR && allowed.expired() && behind > (from - slot.oldest()) / REREAD;
  }

  /** Stores one query's transactions. Nothing else may be reading the slot. */
  void read(Intake intake) throws SQLException, SlotException {
    long from = intake.stored();
    slot.takeOver(from);
    long oldest = slot.oldest();
    try (Session session = primary.open("wal")) {
      reading = session;
      SlotQuery query = open(session, from);
      while (!intake.complete() && pass(query, intake)) {
        // Up to the marker, or to the query's end.
      }
      intake.commit();
      // The WAL was mostly others', which a stream passes over just as fast.
      if (intake.stored() == from
          || query.bytes() * 2 * REREAD < Math.max(intake.stored(), from + Slot.FAR) - oldest) {
        allowed.restart();
      }
      LOG.debug("decoded a backlog of {} bytes by a query", query.bytes());
      session.abort();
    }
  }

  private SlotQuery open(Session session, long from) throws SQLException, SlotException {
    String name = slot.name();
    Pgoutput decoder = slot.decoder();
    try {
      session.execute(MEMORY);
      return new SlotQuery(session, name, from, decoder, largest, MESSAGES);
    } catch (SQLException e) {
      throw failed(e);
    }
  }

  private boolean pass(SlotQuery query, Intake intake) throws SQLException, SlotException {
    Piece piece;
    try {
      piece = query.next();
    } catch (SQLException e) {
      throw failed(e);
    }
    if (piece != null) {
      intake.add(piece);
    }
    return piece != null;
  }

  // A stream needs no temporary file, and it decides whether the slot is lost.
  private SlotException failed(SQLException error) {
    allowed.restart();
    return SlotException.passing(Faults.describe(error));
  }

  /** From any thread. */
  @Override
  public void close() {
    Session session = reading;
    if (session != null) {
      session.abort();
    }
  }
}
