package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;
import org.postgresql.copy.CopyOut;

/**
 * Reads a slot by an SQL function, and leaves it where it is. That is about twice as fast as a
 * stream, which makes system calls for each change. But each query starts at the slot's oldest
 * position, so it pays only for a backlog.
 */
final class SlotQuery {
  private static final int FILE_HEADER = 19;
  // The driver allocates each row whole.
  private static final String PEEK =
      """
      COPY (
        SELECT octet_length(data) <= %1$d, CASE WHEN octet_length(data) <= %1$d THEN data ELSE substring(data FOR 64) END
        FROM pg_logical_slot_peek_binary_changes(%2$s, NULL, %3$s, 'proto_version', '1', 'publication_names', '%4$s')
      ) TO STDOUT (FORMAT binary)
      """;

  private final CopyOut rows;
  private final Pgoutput decoder;
  private final long from;
  private int header = FILE_HEADER;
  private boolean stored;
  private long bytes;

  /**
   * Decodes what has committed after a position.
   *
   * @param most ends it at the first commit after so many messages, which the server gathers in a
   *     temporary file
   */
  SlotQuery(
      Session session,
      String slot,
      long from,
      Pgoutput decoder,
      int largest,
      @Nullable Integer most)
      throws SQLException {
    this.decoder = decoder;
    this.from = from;
    rows =
        session
            .pg()
            .getCopyAPI()
            .copyOut(PEEK.formatted(largest, Sql.literal(slot), most, Slot.PUBLICATION));
  }

  /** The size of the messages that it has decoded. */
  long bytes() {
    return bytes;
  }

  /** Null at the end. */
  @Nullable Piece next() throws SQLException {
    for (byte[] row = rows.readFromCopy(); row != null; row = rows.readFromCopy()) {
      ByteBuffer in = ByteBuffer.wrap(row).position(header);
      header = 0;
      if (in.getShort() < 0) {
        continue;
      }
      boolean whole = in.get(in.position() + Integer.BYTES) != 0;
      in.position(in.position() + 2 * Integer.BYTES + 1);
      byte kind = in.get(in.position());
      if (kind == 'B') {
        stored = in.getLong(in.position() + 1) < from;
      }
      if (!stored || kind == 'R') {
        bytes += row.length;
        Piece piece = decoder.accept(in, whole);
        if (piece != null) {
          return piece;
        }
      }
    }
    return null;
  }
}
