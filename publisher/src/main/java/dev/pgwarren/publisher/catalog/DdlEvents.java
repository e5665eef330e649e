package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the event trigger and {@code capture_table} noted in one batch. */
final class DdlEvents {
  record Naming(Map<String, Integer> columns) {}

  private final Map<String, List<String>> payloads = new HashMap<>();

  static DdlEvents between(Session session, String earlier, String later) throws SQLException {
    DdlEvents events = new DdlEvents();
    session.list(
        """
        SELECT kind || rel, coalesce(payload, '')
        FROM pgwarren.events_between(?::pg_snapshot, ?::pg_snapshot)
        WHERE kind IN ('names', 'captured', 'born')
        """,
        row ->
            events
                .payloads
                .computeIfAbsent(row.getString(1), k -> new ArrayList<>())
                .add(row.getString(2)),
        earlier,
        later);
    return events;
  }

  /** The trigger marks from each time that the table's triggers were installed. */
  List<String> captures(long table) {
    return payloads.getOrDefault("captured" + table, List.of());
  }

  boolean born(long table, String birthMark) {
    return payloads.getOrDefault("born" + table, List.of()).contains(birthMark);
  }

  /** The table's column numbers by name, after each ALTER TABLE. */
  List<Map<String, Integer>> namings(long table) {
    return payloads.getOrDefault("names" + table, List.of()).stream()
        .map(json -> Json.read("{\"columns\":" + json + "}", Naming.class).columns())
        .toList();
  }
}
