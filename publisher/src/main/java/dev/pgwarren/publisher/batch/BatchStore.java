package dev.pgwarren.publisher.batch;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.plan.Batch;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Optional;

/** Reads stored batches. */
public record BatchStore(Session session, String history) {
  static final String COLUMNS =
      """
      number, token, snapshot::text, (extract(epoch FROM cut_at) * 1000)::bigint AS time,
      changes, notes, bytes, largest, catalog_version
      """;
  private static final long SPAN_BYTES = 128L << 20;

  public Optional<Batch> newest() throws SQLException {
    return session.first(
        "SELECT " + COLUMNS + " FROM pgwarren.batch ORDER BY number DESC LIMIT 1", this::read);
  }

  public Optional<Batch> find(long number) throws SQLException {
    return session.first(
        "SELECT " + COLUMNS + " FROM pgwarren.batch WHERE number = ?", this::read, number);
  }

  /** As many batches after this one as make a reasonable replica transaction; empty if none. */
  public Optional<Span> spanAfter(Batch from, long until) throws SQLException {
    record Joined(long last, Batch.Size size) {}
    Optional<Joined> joined =
        session.first(
            """
            SELECT max(number), sum(changes) AS changes, sum(notes) AS notes, sum(bytes) AS bytes,
              max(largest) AS largest
            FROM (
              SELECT *, sum(bytes) OVER (ORDER BY number) AS so_far FROM pgwarren.batch
              WHERE number > ? AND number <= ? ORDER BY number LIMIT 50000) later
            WHERE number = ? OR so_far <= ? AND catalog_version = ?
            HAVING count(*) > 0
            """,
            row -> new Joined(row.getLong(1), size(row)),
            from.number(),
            until,
            from.number() + 1,
            SPAN_BYTES,
            from.catalogVersion());
    return joined.isEmpty()
        ? Optional.empty()
        : find(joined.get().last()).map(to -> new Span(from, to, joined.get().size()));
  }

  /** Whether this history passed through the position. Once its batch is gone, its epoch tells. */
  public boolean contains(Position position) throws SQLException {
    return session.holds(
        """
        SELECT coalesce(
          (SELECT token = p.wanted FROM pgwarren.batch WHERE number = p.batch),
          (SELECT starts_with(p.wanted, token) AND p.batch < (SELECT min(number) FROM pgwarren.batch)
           FROM pgwarren.era WHERE first_batch <= p.batch ORDER BY first_batch DESC LIMIT 1))
        FROM (VALUES (?::bigint, ?::text)) p (batch, wanted)
        """,
        position.batch(),
        position.token());
  }

  private static Batch.Size size(ResultSet row) throws SQLException {
    return new Batch.Size(
        row.getLong("changes"), row.getLong("notes"), row.getLong("bytes"), row.getLong("largest"));
  }

  Batch read(ResultSet row) throws SQLException {
    return new Batch(
        new Position(history, row.getLong("number"), row.getString("token")),
        row.getString("snapshot"),
        row.getLong("time"),
        size(row),
        row.getLong("catalog_version"));
  }
}
