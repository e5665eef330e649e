package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.CopyBoth;
import dev.pgwarren.common.process.Ticker;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Reads a slot over a replication connection, for one thread at a time.
 *
 * <p>It reports no flushed position, except for the moment of a {@link #confirm}. A server that
 * shuts down then waits only until we have received its WAL, and no setting of {@code
 * synchronous_standby_names} takes us for a standby.
 */
final class WalStream implements AutoCloseable {
  private static final int DATA_HEADER = 1 + 3 * Long.BYTES;
  private static final long MICROS_1970_TO_2000 = 946_684_800_000_000L;

  private final CopyBoth connection;
  private final Pgoutput decoder;
  private final int largest;
  private final Ticker reportDue = Ticker.after(Duration.ofSeconds(1));
  private volatile long received;

  /**
   * Starts after this position.
   *
   * @param largest the size above which a change is not read
   */
  WalStream(CopyBoth connection, String slot, long from, Pgoutput decoder, int largest)
      throws SQLException {
    this.connection = connection;
    this.decoder = decoder;
    this.largest = largest;
    received = from;
    // That is how long a publisher that hangs can hold up the server's shutdown.
    connection.session().execute("SET wal_sender_timeout = '15s'");
    connection.start(
        "START_REPLICATION SLOT %s LOGICAL %s (proto_version '1', publication_names '%s')"
            .formatted(slot, Slot.text(from), Slot.PUBLICATION));
  }

  /** All that committed before this position has been given out. */
  long received() {
    return received;
  }

  /** Waits for the next piece. Returns null when the server says how far it is. */
  @Nullable Piece next() throws SQLException {
    for (int count = 1; ; count++) {
      CopyBoth.Data data = connection.read(largest);
      ByteBuffer in = ByteBuffer.wrap(data.bytes());
      if (in.get() == 'k') {
        received = Math.max(received, in.getLong());
        if (in.get(in.position() + Long.BYTES) != 0 || reportDue.expired()) {
          report();
        }
        return null;
      }
      Piece piece = decoder.accept(in.position(DATA_HEADER), data.whole());
      if ((piece != null || count % 1000 == 0) && reportDue.expired()) {
        report();
      }
      if (piece != null) {
        return piece;
      }
    }
  }

  /** Lets the slot go on to this position. */
  void confirm(long stored) throws SQLException {
    connection.write(status(stored, stored), status(received, 0));
  }

  private void report() throws SQLException {
    reportDue.restart();
    connection.write(status(received, 0));
  }

  private static byte[] status(long written, long flushed) {
    return ByteBuffer.allocate(2 + 4 * Long.BYTES)
        .put((byte) 'r')
        .putLong(written)
        .putLong(flushed)
        .putLong(0)
        .putLong(System.currentTimeMillis() * 1000 - MICROS_1970_TO_2000)
        .array();
  }

  @Override
  public void close() {
    connection.close();
  }
}
