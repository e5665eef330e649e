package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the event trigger, statements' marks and changes of triggers say of one batch. */
final class DdlEvents {
  record Naming(Map<String, Integer> columns) {}

  private final Map<String, List<String>> payloads = new HashMap<>();

  static DdlEvents between(Session session, String earlier, String later) throws SQLException {
    DdlEvents events = new DdlEvents();
    session.list(
        """
        SELECT DISTINCT concat(kind, rel), coalesce(payload, '')
        FROM pgwarren.events_between(?::pg_snapshot, ?::pg_snapshot)
        WHERE kind IN ('ddl', 'names', 'captured', 'replaced', 'linked', 'born')
        UNION ALL SELECT 'unaccounted' || rel, '' FROM pgwarren.unaccounted_tables(?::pg_snapshot, ?::pg_snapshot) rel
        """,
        row ->
            events
                .payloads
                .computeIfAbsent(row.getString(1), k -> new ArrayList<>())
                .add(row.getString(2)),
        earlier,
        later,
        earlier,
        later);
    return events;
  }

  /** Whether the event trigger saw any DDL, and so all of it. */
  boolean any() {
    return payloads.containsKey("ddl");
  }

  /** Whether the table's triggers were installed afresh. */
  boolean captured(long table) {
    return payloads.containsKey("captured" + table);
  }

  /** Whether it was in an inheritance tree while it had statement triggers. */
  boolean linked(long table) {
    return payloads.containsKey("linked" + table);
  }

  /**
   * Whether its statement triggers may have missed rows, or logged some that were logged by row.
   */
  boolean unaccounted(long table) {
    return payloads.containsKey("unaccounted" + table);
  }

  /** The trigger mark that this one became, by replacements that left no gap. */
  String replaced(long table, String mark) {
    return payloads.getOrDefault("replaced" + table, List.of()).stream()
        .filter(step -> step.startsWith(mark + ">"))
        .findAny()
        .map(step -> replaced(table, step.substring(mark.length() + 1)))
        .orElse(mark);
  }

  boolean born(long table, String birthMark) {
    return !linked(table)
        && !unaccounted(table)
        && payloads.getOrDefault("born" + table, List.of()).contains(birthMark);
  }

  /** The table's column numbers by name, after each ALTER TABLE. */
  List<Map<String, Integer>> namings(long table) {
    return payloads.getOrDefault("names" + table, List.of()).stream()
        .map(json -> Json.read("{\"columns\":" + json + "}", Naming.class).columns())
        .toList();
  }
}
