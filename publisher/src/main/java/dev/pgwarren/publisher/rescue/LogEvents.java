package dev.pgwarren.publisher.rescue;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.text.Plural;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds what happened to the tables besides row changes: truncations, renames and gaps in capture.
 */
final class LogEvents {
  private static final String EVENTS =
      """
      SELECT rel, kind, max(seq), CASE WHEN kind = 'names' THEN payload END, count(*), min(payload)
      FROM pgwarren.log_event WHERE rel IS NOT NULL AND kind <> 'sequence' AND NOT pg_visible_in_snapshot(txid, ?::pg_snapshot)
      GROUP BY 1, 2, 4
      """;
  // What the publisher would have found at its next batch.
  private static final String STATES =
      """
      SELECT c.oid, now.mark IS NULL, now.mark <> w.facts ->> 'triggers', w.filenode <> c.relfilenode
      FROM pg_class c LEFT JOIN pgwarren.watched w ON w.key = 'table:' || c.oid, pgwarren.trigger_mark(c.oid) now (mark)
      WHERE c.oid = ANY (?::bigint[]::oid[])
      """;

  private record Event(long table, String kind, long seq, long count, @Nullable String payload) {}

  private record State(long table, boolean uncaptured, boolean touched, boolean newFile) {}

  record Naming(Map<String, Integer> columns) {}

  record Unreadable(@Nullable String key, String reason) {}

  private LogEvents() {}

  /** Tells each table what it has been through since the snapshot. */
  static void annotate(Session session, String since, Map<Long, LostTable> tables, LostTables known)
      throws SQLException {
    Set<String> seen = new HashSet<>();
    for (Event event :
        session.list(
            EVENTS,
            row ->
                new Event(
                    row.getLong(1),
                    row.getString(2),
                    row.getLong(3),
                    row.getLong(5),
                    row.getString(6)),
            since)) {
      LostTable table = tables.get(event.table());
      seen.add(event.kind() + event.table());
      if (table != null) {
        annotate(table, event);
      }
    }
    for (State state :
        session.list(
            STATES,
            row ->
                new State(row.getLong(1), row.getBoolean(2), row.getBoolean(3), row.getBoolean(4)),
            tables.keySet().stream().mapToLong(id -> id).toArray())) {
      long id = state.table();
      Set<String> gaps = requireNonNull(tables.get(id)).gaps();
      boolean born = seen.contains("born" + id);
      if (state.uncaptured()) {
        gaps.add("it has no capture triggers, or they are disabled");
      } else if (!born && !known.accountedFor(id)) {
        gaps.add("it may have had rows before it was captured");
      } else if ((state.touched() && !seen.contains("replaced" + id))
          || (!born && seen.contains("captured" + id))) {
        gaps.add("its capture was interrupted");
      }
      if (state.newFile() && seen.contains("names" + id) && !seen.contains("truncate" + id)) {
        gaps.add("a migration may have rewritten its rows");
      }
    }
    // Earlier releases wrote no marks.
    if (session.holds("SELECT to_regproc('pgwarren.unaccounted_tables') IS NOT NULL")) {
      for (long id :
          session.list(
              "SELECT pgwarren.unaccounted_tables(?::pg_snapshot, pg_current_snapshot())",
              row -> row.getLong(1),
              since)) {
        Optional.ofNullable(tables.get(id))
            .ifPresent(
                table ->
                    table
                        .gaps()
                        .add(
                            "a statement on it stopped at a row limit, or otherwise got past its statement triggers"));
      }
    }
  }

  private static void annotate(LostTable table, Event event) {
    switch (event.kind()) {
      case "truncate" -> table.truncatedAt(event.seq());
      case "names" ->
          Json.read("{\"columns\":" + event.payload() + "}", Naming.class)
              .columns()
              .forEach(table::named);
      case "linked" ->
          table.gaps().add("it joined an inheritance tree, where its triggers miss writes");
      case "unreadable" -> {
        Unreadable first = Json.read(requireNonNull(event.payload()), Unreadable.class);
        table
            .gaps()
            .add(
                Plural.of(event.count(), "change")
                    + " could not be captured"
                    + (first.key() == null ? "" : ", such as of the key " + first.key())
                    + ": "
                    + first.reason());
      }
      default -> {}
    }
  }
}
