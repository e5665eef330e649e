package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.plan.Batch;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Optional;
import java.util.StringJoiner;

/**
 * Writes the query by which a reader finds the rows that have changed up to its snapshot.
 *
 * <p>The changes in the reader's own batch may have been decoded after it took that snapshot, and
 * it cannot see their records. Another session then looks those up, and they go in as constants.
 */
record ChangedRows(Database primary, Session reader, Batch at) {
  private static final int MOST_CHARACTERS = 16 << 20;
  private static final String CALL = "SELECT pgwarren.changed_rows(%d, %d, %d, %d, %s, %s)";
  private static final String UNSEEN =
      """
      SELECT snapshot::text FROM pgwarren.batch
      WHERE number = ? AND (SELECT coalesce(sum(changes), 0) FROM pgwarren.changes_between(snapshot, ?::pg_snapshot)) < ?
      """;

  /** Empty if the reader's own batch holds too many of them. */
  Optional<String> query(long table, Message.Changed changed) throws SQLException {
    long previous = at.number() - 1;
    long own = at.size().changes();
    Optional<String> seenUpTo =
        changed.since() > previous
            ? Optional.empty()
            : reader.first(UNSEEN, row -> row.getString(1), previous, at.snapshot(), own);
    if (seenUpTo.isEmpty()) {
      return Optional.of(call(table, changed, changed.since(), own, at.snapshot()));
    }
    StringJoiner late = new StringJoiner(", ", " UNION SELECT unnest(ARRAY[", "]::text[])");
    try (Session now = primary.open("copy")) {
      now.begin(); // For a cursor.
      try (PreparedStatement statement =
          now.prepare(call(table, changed, previous, own, at.snapshot()))) {
        statement.setFetchSize(100);
        try (ResultSet row = statement.executeQuery()) {
          while (row.next()) {
            String identity = row.getString(1);
            if (late.add(identity == null ? "NULL" : Sql.literal(identity)).length()
                > MOST_CHARACTERS) {
              return Optional.empty();
            }
          }
        }
      }
    }
    return Optional.of(call(table, changed, changed.since(), 0, seenUpTo.get()) + late);
  }

  private String call(long table, Message.Changed changed, long since, long own, String later) {
    return CALL.formatted(
        table,
        since,
        at.number(),
        own,
        Sql.literal(later),
        Sql.literal(Json.write(changed.identity())));
  }
}
