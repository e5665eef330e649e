package dev.pgwarren.publisher.wal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.wal.Packer.LogRecord;
import dev.pgwarren.publisher.wal.Piece.Event;
import java.sql.SQLException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.postgresql.copy.CopyIn;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Writes what was decoded to the log. Records commit together with the WAL position that follows
 * them, so after a crash each transaction is decoded again or skipped, never half of it.
 */
final class LogWriter {
  private static final Logger LOG = LoggerFactory.getLogger(LogWriter.class);
  private static final byte[] HEADER = "PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0".getBytes(ISO_8859_1);
  private static final String COPY =
      "COPY pgwarren.log_%d (txid, seq, logged_at, rel, changes, opens, columns, old, new) FROM STDIN (FORMAT binary)";
  private static final String EVENT =
      """
      INSERT INTO pgwarren.log_event (txid, seq, kind, rel) VALUES (?::text::xid8, ?, ?, ?::oid)
      RETURNING rel::regclass::text
      """;
  // The batch that holds the records flushes them, and so does the slot's confirmation.
  private static final String PROGRESS =
      """
      INSERT INTO pgwarren.wal_progress
      SELECT ?::pg_lsn, timestamptz '2000-01-01 00:00Z' + ? * interval '1 microsecond'
      WHERE set_config('synchronous_commit', 'off', true) IS NOT NULL
      """;

  private final Session session;
  private final Bytes out = new Bytes(this::send);
  private final Bytes counter = new Bytes((bytes, length) -> {});
  private @Nullable CopyIn copy;
  private long uncommitted;

  LogWriter(Session session) {
    this.session = session;
  }

  /** The bytes of all its records. */
  long written() {
    return out.size();
  }

  /** The bytes of records since the last commit. */
  long uncommitted() {
    return uncommitted;
  }

  void records(long segment, List<LogRecord> records) throws SQLException {
    session.begin();
    long before = out.size();
    CopyIn started = session.pg().getCopyAPI().copyIn(COPY.formatted(segment));
    copy = started;
    out.put(HEADER, 0, HEADER.length);
    for (LogRecord record : records) {
      out.put(9, Short.BYTES);
      number(record.xid(), Long.BYTES);
      number(record.seq(), Long.BYTES);
      number(record.time(), Long.BYTES);
      number(record.table().id(), Integer.BYTES);
      number(record.changes(), Integer.BYTES);
      // Null would mean the row trigger, which beside a statement's marks shows rows logged twice.
      number(0, Short.BYTES);
      byte[] columns = record.table().columns().getBytes(UTF_8);
      text(to -> to.put(columns, 0, columns.length));
      text(record.before());
      text(record.after());
    }
    out.put(-1, Short.BYTES);
    out.flush();
    started.endCopy();
    uncommitted += out.size() - before;
  }

  void events(Piece piece) throws SQLException {
    for (Event event : piece.events()) {
      session.begin();
      String table = session.text(EVENT, piece.xid(), event.seq(), event.kind(), event.table());
      if (event.kind().equals(Event.CAPTURED)) {
        LOG.warn(
            "a change to {} is too large for this heap, or was decoded without its old row;"
                + " replicas will compare the table",
            table);
      }
    }
  }

  /** Commits all up to the end of a transaction, which has this position and time. */
  void commit(long end, long time) throws SQLException {
    session.update(PROGRESS, Slot.text(end), time);
    if (session.inTransaction()) {
      session.commit();
    }
    uncommitted = 0;
  }

  void rollback() throws SQLException {
    uncommitted = 0;
    session.rollback();
  }

  private void number(long value, int width) throws SQLException {
    out.put(width, Integer.BYTES);
    out.put(value, width);
  }

  private void text(Packer.@Nullable Side side) throws SQLException {
    if (side == null) {
      out.put(-1, Integer.BYTES);
      return;
    }
    long before = counter.size();
    side.writeTo(counter);
    out.put(counter.size() - before, Integer.BYTES);
    side.writeTo(out);
  }

  private void send(byte[] bytes, int length) throws SQLException {
    Objects.requireNonNull(copy).writeToCopy(bytes, 0, length);
  }
}
