package dev.pgwarren.publisher.send;

import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.DisjointSets;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.publisher.batch.Span;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads spans from the log and sends them, in bounded memory whatever their size. */
public final class LogReader {
  // Any replica can lock this many, so for fewer the log is not read a second time.
  private static final int FEW_TABLES = 128;
  private static final String LINKS =
      """
      SELECT DISTINCT min(rel) OVER (PARTITION BY txid), rel FROM (
        SELECT txid, rel FROM pgwarren.changes_between(?::pg_snapshot, ?::pg_snapshot)
        UNION SELECT txid, rel FROM pgwarren.events_between(?::pg_snapshot, ?::pg_snapshot)
        WHERE kind = 'truncate') written
      """;

  private final Session session;
  private final ChangeReader changes;

  public LogReader(Session session) throws SQLException {
    this.session = session;
    changes = new ChangeReader(session);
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
  public boolean send(Span span, MessageSink sink)
      throws SQLException, IOException, InterruptedException {
    PartWriter parts = new PartWriter(sink, span.from(), span.to());
    if (span.defines() && !definitions(parts, span.from().number(), span.to().number())) {
      return false;
    }
    Batch.Size size = span.size();
    long count = size.notes() == 0 ? 0 : notes(span, parts);
    List<List<Long>> together = null;
    try {
      count += size.changes() == 0 ? 0 : changes.send(span, parts);
      if (parts.tables() > FEW_TABLES && span.to().number() == span.from().number() + 1) {
        together = together(span);
      }
    } finally {
      session.rollback();
    }
    if (count != size.changes() + size.notes()) {
      return false;
    }
    parts.finish(together);
    return true;
  }

  // A replica that must divide the batch keeps each of these groups of tables in one transaction.
  private List<List<Long>> together(Span span) throws SQLException {
    DisjointSets<Long> tables = new DisjointSets<>();
    String from = span.from().snapshot();
    String to = span.to().snapshot();
    session.begin(); // For a cursor.
    try (PreparedStatement links = session.prepare(LINKS, from, to, from, to)) {
      links.setFetchSize(10_000);
      try (ResultSet link = links.executeQuery()) {
        while (link.next()) {
          tables.join(link.getLong(2), link.getLong(1));
        }
      }
    }
    return tables.groups();
  }

  /** Sends the whole catalog as of a batch. Returns false if the log has moved past that batch. */
  public boolean sendBaseline(Batch at, MessageSink sink)
      throws SQLException, IOException, InterruptedException {
    PartWriter parts = new PartWriter(sink, at, at);
    if (!definitions(parts, -1, at.number())) {
      return false;
    }
    for (Note note :
        session.list(
            "SELECT id, value FROM pgwarren.watched WHERE value IS NOT NULL",
            row -> sequence(row.getLong(1), row.getString(2)))) {
      parts.note(note);
    }
    parts.finish(null);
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
}
