package dev.pgwarren.publisher.rescue;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.publisher.send.RowLiterals;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the log's records after a snapshot as rows, a few megabytes at a time, from any release's
 * log.
 */
final class LostRecords {
  // Each class of size has its own fetch size.
  private static final long[] SIZES = {-1, 2048, 256 << 10, Long.MAX_VALUE};
  private static final int FETCH_BYTES = 4 << 20;
  private static final String RECORDS =
      """
      SELECT rel, seq, %1$s, size, %2$s, CASE WHEN size <= %5$d THEN %3$s END, CASE WHEN size <= %5$d THEN %4$s END
      FROM pgwarren.log, LATERAL (SELECT coalesce(octet_length(old), 0)::bigint + coalesce(octet_length(new), 0)) s (size)
      WHERE NOT pg_visible_in_snapshot(txid, ?::pg_snapshot) AND size > ? AND size <= ?
      """;

  private final Session session;
  private final boolean packed;
  private final long largest = Runtime.getRuntime().maxMemory() / 24;

  LostRecords(Session session) throws SQLException {
    this.session = session;
    packed =
        session.holds(
            "SELECT true FROM pg_attribute WHERE attrelid = 'pgwarren.log'::regclass AND attname = 'changes'");
  }

  /** The expression for how many changes a record holds. In release 0.1.0, that is always one. */
  String changes() {
    return packed ? "changes" : "1";
  }

  void read(String since, Map<Long, LostTable> tables, LostLog.Sink sink)
      throws SQLException, IOException, InterruptedException {
    // Converted in the usual way, one bad byte would fail the whole query.
    String text =
        packed && !"UTF8".equals(session.pg().getParameterStatus("server_encoding"))
            ? "pgwarren.as_utf8(%s)"
            : "%s";
    String query =
        RECORDS.formatted(
            changes(),
            packed ? text.formatted("columns") : "NULL",
            text.formatted("old"),
            text.formatted("new"),
            largest);
    for (int i = 1; i < SIZES.length; i++) {
      try (PreparedStatement statement = session.prepare(query, since, SIZES[i - 1], SIZES[i])) {
        statement.setFetchSize((int) Math.max(1, FETCH_BYTES / SIZES[i]));
        try (ResultSet record = statement.executeQuery()) {
          while (record.next()) {
            LostTable table = tables.get(record.getLong(1));
            if (table != null && table.survives(record.getLong(2))) {
              record(record, table, sink);
            }
          }
        }
      }
    }
  }

  private void record(ResultSet record, LostTable table, LostLog.Sink sink)
      throws SQLException, IOException, InterruptedException {
    if (record.getLong(4) > largest) {
      table
          .gaps()
          .add(
              "a change is left out that is too large for this heap; run with JAVA_OPTS=-Xmx"
                  + ((record.getLong(4) >> 20) + 1) * 28
                  + "m");
      return;
    }
    byte[] columns = record.getBytes(5);
    side(table, columns, record.getBytes(6), record.getInt(3), -1, sink);
    side(table, columns, record.getBytes(7), record.getInt(3), 1, sink);
  }

  /** Gives the old or the new rows of a record. */
  static void side(
      LostTable table,
      byte @Nullable [] columns,
      byte @Nullable [] side,
      int changes,
      int sign,
      LostLog.Sink sink)
      throws SQLException, IOException, InterruptedException {
    if (side != null) {
      try {
        // A record with no columns is from release 0.1.0, and holds an image.
        for (byte[] image :
            columns == null ? List.of(side) : RowLiterals.images(columns, side, changes)) {
          row(Image.of(image), table, sign, sink);
        }
      } catch (RowLiterals.Malformed | BadMessage e) {
        table.gaps().add("a log record is left out that does not match the table's columns");
      }
    }
  }

  private static void row(Image image, LostTable table, int sign, LostLog.Sink sink) {
    Map<String, @Nullable String> values = new HashMap<>();
    List<String> names = image.names();
    try {
      for (int i = 0; i < names.size(); i++) {
        values.put(
            names.get(i),
            image.length(i) < 0
                ? null
                : UTF_8
                    .newDecoder()
                    .decode(ByteBuffer.wrap(image.bytes(), image.start(i), image.length(i)))
                    .toString());
      }
      sink.accept(table, table.place(values), sign);
    } catch (CharacterCodingException e) {
      table.gaps().add("a row is left out that holds a byte with no meaning in UTF-8");
    }
  }
}
