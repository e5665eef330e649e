package dev.pgwarren.publisher.send;

import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.publisher.batch.Batch;
import dev.pgwarren.publisher.batch.Span;
import java.io.IOException;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads spans from the log and sends them, in bounded memory whatever their size. */
public final class LogReader {
  // Changes are fetched in two classes of size, so that a fetch holds a few megabytes at most.
  private static final int SMALL = 2048;
  private static final int INLINE = 256 * 1024;
  private static final int FETCH_BYTES = 8 << 20;
  // Finding a row's key means parsing it, which only pays where a limit may be near.
  private static final int KEYED = 4 << 20;

  private static final String SIZE =
      "coalesce(octet_length(old), 0) + coalesce(octet_length(new), 0)";
  private static final String SPAN =
      " FROM pgwarren.changes_between(?::pg_snapshot, ?::pg_snapshot)";
  private static final String PLACE = " FROM pgwarren.log WHERE segment = ? AND place = ?::tid";
  private static final String SMALL_CHANGES =
      "SELECT rel, seq, old, new" + SPAN + " WHERE " + SIZE + " <= " + SMALL;
  private static final String LARGE_CHANGES =
      """
      SELECT rel, seq, CASE WHEN %1$s <= %2$s THEN old END, CASE WHEN %1$s <= %2$s THEN new END,
        segment, place::text, octet_length(old), octet_length(new) %3$s WHERE %1$s > %4$s
      """
          .formatted(SIZE, INLINE, SPAN, SMALL);
  private static final String KEY =
      """
      SELECT '(' || string_agg(quote_ident(a.attname), ', ') || ')=('
        || string_agg(left(l.image ->> a.attname, 200), ', ') || ')'
      FROM (SELECT rel, coalesce(new, old)::json AS image %s OFFSET 0) l
        JOIN pg_index i ON i.indrelid = l.rel AND i.indisprimary
        JOIN pg_attribute a ON a.attrelid = l.rel AND a.attnum = ANY (i.indkey)
      """
          .formatted(PLACE);

  // The server unpacks the image once, and we hold a few slices of it at a time.
  private static final String SLICES =
      """
      SELECT length(image), at, substring(image FROM at + 1 FOR %d)
      FROM (SELECT convert_to(%%s, 'UTF8') AS image %s OFFSET 0) l,
        generate_series(0, length(image) - 1, %1$d) at
      """
          .formatted(Envelope.PART_BYTES, PLACE);

  private final Session session;

  public LogReader(Session session) throws SQLException {
    this.session = session;
    // A freshly truncated segment looks empty to the planner.
    session.execute(
        "SET enable_seqscan = off; SET enable_bitmapscan = off; SET plan_cache_mode = force_generic_plan;"
            + " SET max_parallel_workers_per_gather = 0");
    // An alarm can stall us within a span for days, and our locks keep the log from being cleaned.
    session.execute("SET idle_in_transaction_session_timeout = '5min'");
  }

  /**
   * Sends the span. Returns false, without its last part, if the log no longer holds as many
   * records as were counted when its batches were cut.
   */
  public boolean send(Span span, Outlet outlet)
      throws SQLException, IOException, InterruptedException {
    PartWriter parts = new PartWriter(outlet, span.from(), span.to());
    if (span.defines() && !definitions(parts, span.from().number(), span.to().number())) {
      return false;
    }
    Batch.Size size = span.size();
    long count = size.notes() == 0 ? 0 : notes(span, parts);
    boolean cursor = size.bytes() > INLINE;
    try {
      if (cursor) {
        session.begin();
      }
      count += size.changes() == 0 ? 0 : changes(SMALL_CHANGES, FETCH_BYTES / SMALL, span, parts);
      if (size.largest() > SMALL) {
        int fetch = (int) (FETCH_BYTES / Math.min(size.largest(), INLINE));
        count += changes(LARGE_CHANGES, fetch, span, parts);
      }
    } finally {
      session.rollback();
    }
    if (count != size.changes() + size.notes()) {
      return false;
    }
    parts.finish();
    return true;
  }

  /** Sends the whole catalog as of a batch. Returns false if the log has moved past that batch. */
  public boolean sendBaseline(Batch at, Outlet outlet)
      throws SQLException, IOException, InterruptedException {
    PartWriter parts = new PartWriter(outlet, at, at);
    if (!definitions(parts, -1, at.number())) {
      return false;
    }
    for (Note note :
        session.list(
            "SELECT id, value FROM pgwarren.watched WHERE value IS NOT NULL",
            row -> sequence(row.getLong(1), row.getString(2)))) {
      parts.note(note);
    }
    parts.finish();
    return true;
  }

  private boolean definitions(PartWriter parts, long after, long upTo)
      throws SQLException, IOException, InterruptedException {
    for (Note note :
        session.list(
            """
            SELECT DISTINCT ON (key) key, definition FROM pgwarren.definition
            WHERE batch > ? AND batch <= ? ORDER BY key, batch DESC
            """,
            row -> new Note.Define(row.getString(1), Json.read(row.getString(2), Definition.class)),
            after,
            upTo)) {
      parts.note(note);
    }
    return session.holds("SELECT floor <= ? FROM pgwarren.installation", upTo);
  }

  private long notes(Span span, PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    List<Note> notes =
        session.list(
            """
            SELECT kind, rel, seq, payload FROM pgwarren.events_between(?::pg_snapshot, ?::pg_snapshot)
            WHERE kind IN ('truncate', 'sequence', 'unreadable') ORDER BY seq
            """,
            row -> note(row.getString(1), row.getLong(2), row.getLong(3), row.getString(4)),
            span.from().snapshot(),
            span.to().snapshot());
    for (Note note : notes) {
      parts.note(note);
    }
    return notes.size();
  }

  record Cause(@Nullable String key, String reason) {}

  private static Note note(String kind, long id, long seq, String payload) {
    if (kind.equals("unreadable")) {
      Cause cause = Json.read(payload, Cause.class);
      return new Note.Unreadable(id, cause.key(), "it could not be captured: " + cause.reason());
    }
    return kind.equals("truncate") ? new Note.Truncate(id, seq) : sequence(id, payload);
  }

  private static Note sequence(long id, String state) {
    return new Note.Sequence(
        id, Long.parseLong(state.substring(0, state.indexOf(' '))), state.endsWith("true"));
  }

  private long changes(String query, int fetch, Span span, PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    long count = 0;
    try (PreparedStatement statement =
        session.prepare(query, span.from().snapshot(), span.to().snapshot())) {
      statement.setFetchSize(fetch);
      try (ResultSet row = statement.executeQuery()) {
        for (; row.next(); count++) {
          byte[] oldImage = row.getBytes(3);
          byte[] newImage = row.getBytes(4);
          if (oldImage != null || newImage != null) {
            parts.change(row.getLong(1), row.getLong(2), oldImage, newImage);
          } else {
            oversized(row, parts);
          }
        }
      }
    }
    return count;
  }

  private void oversized(ResultSet row, PartWriter parts)
      throws SQLException, IOException, InterruptedException {
    Object[] place = {row.getInt(5), row.getString(6)};
    int size = Math.max(row.getInt(7), row.getInt(8));
    String key = size < KEYED ? null : session.first(KEY, r -> r.getString(1), place).orElse(null);
    for (String side : List.of("old", "new")) {
      try (PreparedStatement statement = session.prepare(SLICES.formatted(side), place)) {
        statement.setFetchSize(FETCH_BYTES / 2 / Envelope.PART_BYTES);
        try (ResultSet slice = statement.executeQuery()) {
          while (slice.next()) {
            parts.fragment(
                new Message.Fragment(
                    row.getLong(1),
                    row.getLong(2),
                    side.equals("old"),
                    key,
                    slice.getInt(1),
                    slice.getInt(2)),
                slice.getBytes(3));
          }
        }
      }
    }
  }
}
