package dev.pgwarren.publisher.send;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.publisher.batch.Span;
import dev.pgwarren.publisher.send.RowLiterals.Columns;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Sends a span's row changes, in bounded memory whatever their size. A log record with no {@code
 * columns} is from release 0.1.0, and holds its images as a message does.
 */
final class ChangeReader {
  // Records are fetched in two classes of size, so that a fetch holds a few megabytes at most.
  private static final int SMALL = 2048;
  private static final int INLINE = 256 * 1024;
  private static final int FETCH_BYTES = 8 << 20;
  // JSON takes up to six bytes for one, and the trigger ends a record of several changes at 256 kB.
  private static final int LARGEST_PACKED = 2 << 20;
  private static final int KEY_BYTES = 200;
  private static final byte[] NONE = {};

  private static final String RECORDS =
      """
      SELECT rel, seq, changes, %1$s, %2$s, %3$s %4$s
      FROM pgwarren.changes_between(?::pg_snapshot, ?::pg_snapshot)
      WHERE pgwarren.record_size(old, new, columns) %5$s
      """;
  private static final String IF_INLINE =
      "CASE WHEN changes > 1 OR pgwarren.record_size(old, new, NULL) <= " + INLINE + " THEN %s END";
  private static final String PLACE = " FROM pgwarren.log WHERE segment = ? AND place = ?::tid";
  // The server unpacks the text once, and we hold a few slices of it at a time.
  private static final String SLICES =
      """
      SELECT substring(image FROM at + 1 FOR %d), length(image)
      FROM (SELECT pgwarren.as_utf8(%%s) AS image %s OFFSET 0) l,
        generate_series(0, length(image) - 1, %1$d) at
      """
          .formatted(Envelope.PART_BYTES, PLACE);
  private static final String KEY_COLUMNS =
      """
      SELECT a.attname FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = ANY (i.indkey)
      WHERE i.indrelid = ?::oid AND i.indisprimary ORDER BY a.attnum
      """;
  private static final String NOT_UTF8 = "it holds a byte that has no meaning in UTF-8";
  private static final String MALFORMED = "its log record does not match the table's columns";

  private final Session session;
  private final boolean utf8;
  private final String smallRecords;
  private final String largeRecords;
  private final Layouts layouts;
  private final RowLiterals oldRows = new RowLiterals(NONE);
  private final RowLiterals newRows = new RowLiterals(NONE);

  ChangeReader(Session session) throws SQLException {
    this.session = session;
    layouts = new Layouts(session);
    utf8 = "UTF8".equals(session.pg().getParameterStatus("server_encoding"));
    // Converted in the usual way, one bad byte would fail the whole query.
    String text = utf8 ? "%s" : "pgwarren.as_utf8(%s)";
    String columns = text.formatted("columns");
    String oldText = text.formatted("old");
    String newText = text.formatted("new");
    smallRecords = RECORDS.formatted(columns, oldText, newText, "", "<= " + SMALL);
    largeRecords =
        RECORDS.formatted(
            columns,
            IF_INLINE.formatted(oldText),
            IF_INLINE.formatted(newText),
            ", segment, place::text, old IS NOT NULL, new IS NOT NULL",
            "> " + SMALL);
  }

  /** Returns how many changes the log held. Leaves a transaction open for the caller to end. */
  long send(Span span, PartWriter parts) throws SQLException, IOException, InterruptedException {
    if (span.size().bytes() > INLINE) {
      session.begin(); // For a cursor.
    }
    long count = records(smallRecords, FETCH_BYTES / SMALL, span, parts);
    long largest = span.size().largest();
    if (largest > SMALL) {
      int fetch = (int) (FETCH_BYTES / Math.min(largest, LARGEST_PACKED));
      count += records(largeRecords, fetch, span, parts);
    }
    return count;
  }

  private long records(String query, int fetch, Span span, PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    long count = 0;
    try (PreparedStatement statement =
        session.prepare(query, span.from().snapshot(), span.to().snapshot())) {
      statement.setFetchSize(fetch);
      try (ResultSet row = statement.executeQuery()) {
        while (row.next()) {
          count += row.getInt(3);
          try {
            record(row, parts);
          } catch (RowLiterals.Malformed e) {
            parts.note(new Note.Unreadable(row.getLong(1), null, MALFORMED));
          }
        }
      }
    }
    return count;
  }

  private void record(ResultSet row, PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    long table = row.getLong(1);
    long seq = row.getLong(2);
    byte[] names = row.getBytes(4);
    Columns columns = names == null ? null : layouts.of(names);
    byte[] oldText = row.getBytes(5);
    byte[] newText = row.getBytes(6);
    if (oldText == null && newText == null) {
      Object[] place = {row.getInt(7), row.getString(8)};
      for (boolean old : new boolean[] {true, false}) {
        if (row.getBoolean(old ? 9 : 10)) {
          oversized(table, seq, old, columns, place, parts);
        }
      }
    } else if (columns == null) {
      change(table, seq, oldText, newText, parts);
    } else {
      oldRows.restart(oldText == null ? NONE : BareLiteral.asJson(oldText));
      newRows.restart(newText == null ? NONE : BareLiteral.asJson(newText));
      for (int left = row.getInt(3); left > 0; left--) {
        change(
            table,
            seq,
            oldText == null ? null : oldRows.image(columns),
            newText == null ? null : newRows.image(columns),
            parts);
      }
    }
  }

  private void change(
      long table,
      long seq,
      byte @Nullable [] oldImage,
      byte @Nullable [] newImage,
      PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    if (utf8 || (isUtf8(oldImage) && isUtf8(newImage))) {
      parts.change(table, seq, oldImage, newImage);
    } else {
      byte[] image = requireNonNull(newImage == null ? oldImage : newImage);
      parts.note(new Note.Unreadable(table, key(table, image), NOT_UTF8));
    }
  }

  // Each slice says how large the whole image is, so the literal is read twice.
  private void oversized(
      long table,
      long seq,
      boolean old,
      @Nullable Columns columns,
      Object[] place,
      PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    String side = old ? "old" : "new";
    try (PreparedStatement statement = session.prepare(SLICES.formatted(side), place)) {
      statement.setFetchSize(FETCH_BYTES / 2 / Envelope.PART_BYTES);
      String key = null;
      int size = 0;
      if (columns != null) {
        RowLiterals literal = literal(statement.executeQuery());
        key = key(table, literal.abridged(columns, KEY_BYTES));
        size = (int) literal.size();
      }
      if (!utf8 && !session.holds("SELECT pgwarren.is_utf8(" + side + ")" + PLACE, place)) {
        parts.note(new Note.Unreadable(table, key, NOT_UTF8));
        return;
      }
      ResultSet slices = statement.executeQuery();
      if (columns != null) {
        literal(slices).slices(columns, fragments(parts, table, seq, old, key, size));
      } else if (slices.next()) {
        RowLiterals.Sink sink = fragments(parts, table, seq, old, null, slices.getInt(2));
        do {
          sink.accept(slices.getBytes(1));
        } while (slices.next());
      }
    }
  }

  private static RowLiterals literal(ResultSet slices) {
    return new RowLiterals(() -> slices.next() ? slices.getBytes(1) : null, Envelope.PART_BYTES);
  }

  private static RowLiterals.Sink fragments(
      PartWriter parts, long table, long seq, boolean old, @Nullable String key, int size) {
    int[] offset = {0};
    return slice -> {
      parts.fragment(new Message.Fragment(table, seq, old, key, size, offset[0]), slice);
      offset[0] += slice.length;
    };
  }

  /** As PostgreSQL spells it in an error; null for a table with no primary key. */
  private @Nullable String key(long table, byte[] json) throws SQLException {
    Image image = Image.of(json);
    List<String> names = session.texts(KEY_COLUMNS, table);
    List<String> values = new ArrayList<>();
    for (String name : names) {
      int at = image.names().indexOf(name);
      int length = at < 0 ? -1 : Math.min(image.length(at), KEY_BYTES);
      values.add(length < 0 ? "?" : new String(image.bytes(), image.start(at), length, UTF_8));
    }
    return names.isEmpty()
        ? null
        : "(" + String.join(", ", names) + ")=(" + String.join(", ", values) + ")";
  }

  private static boolean isUtf8(byte @Nullable [] image) {
    try {
      if (image != null) {
        UTF_8.newDecoder().decode(ByteBuffer.wrap(image));
      }
      return true;
    } catch (CharacterCodingException e) {
      return false;
    }
  }
}
