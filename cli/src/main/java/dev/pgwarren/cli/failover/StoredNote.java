package dev.pgwarren.cli.failover;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.Optional;

/**
 * What a command leaves in a replica for its next run, as the comment on a column of {@code
 * pgwarren.position}. Unlike a table, that needs no new schema version, which a released applier
 * would refuse; it needs no grant for {@code pg_dump}; and it goes when the replica's state does.
 * Every role can read it, so it holds no secret.
 */
public record StoredNote<T>(String column, Class<T> type) {
  private static final String READ =
      """
      SELECT col_description(attrelid, attnum) FROM pg_attribute
      WHERE attrelid = to_regclass('pgwarren.position') AND attname = ?
      """;

  public Optional<T> read(Session session) throws SQLException {
    return session.first(READ, row -> row.getString(1), column).map(json -> Json.read(json, type));
  }

  public void write(Session session, T value) throws SQLException {
    set(session, Sql.literal(Json.write(value)));
  }

  public void remove(Session session) throws SQLException {
    if (read(session).isPresent()) {
      set(session, "NULL");
    }
  }

  private void set(Session session, String value) throws SQLException {
    session.transaction(
        () ->
            session.execute(
                "SET LOCAL synchronous_commit = on; COMMENT ON COLUMN pgwarren.position.%s IS %s"
                    .formatted(Sql.name(column), value)));
  }
}
