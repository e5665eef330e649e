package dev.pgwarren.e2e.relay;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * What a consumer holds of one table, from messages with the body {@code change} or {@code
 * debezium}. A row is each column's name and the JSON of its value.
 *
 * <p>Rows go by the {@code key} header, and a message that comes again is applied again. With no
 * key, equal rows are counted, which is sound only if repeats are passed over.
 */
final class ConsumedTable {
  private final List<String> defaultKey;
  private final Map<Map<String, String>, List<Map<String, String>>> byKey = new HashMap<>();
  private Set<String> keyColumns = Set.of();
  private boolean counted;
  private boolean countedSinceTruncate;
  private boolean doubtful;

  /** The default key serves for a message that has no such header. */
  ConsumedTable(List<String> defaultKey) {
    this.defaultKey = defaultKey;
  }

  void apply(FeedMessage message) {
    if (counted && message.repeat()) {
      return;
    }
    doubtful |= countedSinceTruncate && message.op().startsWith("snapshot");
    switch (message.op()) {
      case "truncate" -> {
        byKey.clear();
        countedSinceTruncate = false;
        doubtful = false;
      }
      case "schema" -> reshape(message.json().get("columns").findValuesAsText("name"));
      case "snapshot_end" -> {}
      case "insert", "update", "delete", "snapshot" -> change(message);
      default -> throw new AssertionError("an unknown op: " + message);
    }
  }

  /**
   * Whether a change with no key came during a snapshot. Nothing says if the snapshot's rows show
   * that change, so the counts cannot be trusted until the next truncate.
   */
  boolean isDoubtful() {
    return doubtful;
  }

  List<Map<String, String>> rows() {
    return byKey.values().stream().flatMap(List::stream).toList();
  }

  private void change(FeedMessage message) {
    JsonNode body = message.json();
    Map<String, String> before = columns(body.path(body.has("op") ? "before" : "old_record"));
    Map<String, String> after = columns(body.path(body.has("op") ? "after" : "new_record"));
    boolean delete = message.op().equals("delete");
    String header = message.key();
    Map<String, String> key =
        header == null
            ? only(defaultKey, delete ? before : after)
            : columns(FeedMessage.parse(header));
    if (!key.keySet().equals(keyColumns)) {
      keyColumns = key.keySet();
      refile(rows());
    }
    if (key.isEmpty()) {
      counted = true;
      countedSinceTruncate |= !message.op().equals("snapshot");
      if (delete || message.op().equals("update")) {
        byKey.getOrDefault(before, new ArrayList<>()).remove(before);
      }
      if (!delete) {
        file(after);
      }
    } else if (delete) {
      byKey.remove(key);
    } else {
      byKey.put(key, List.of(after));
    }
  }

  /** A column that has gone is dropped, and a new one is null. */
  private void reshape(List<String> names) {
    refile(rows().stream().map(row -> only(names, row)).toList());
  }

  private void refile(List<Map<String, String>> rows) {
    byKey.clear();
    rows.forEach(this::file);
  }

  private void file(Map<String, String> row) {
    byKey
        .computeIfAbsent(
            keyColumns.isEmpty() ? row : only(keyColumns, row), key -> new ArrayList<>())
        .add(row);
  }

  private static Map<String, String> only(Collection<String> names, Map<String, String> row) {
    Map<String, String> part = new TreeMap<>();
    names.forEach(name -> part.put(name, row.getOrDefault(name, "null")));
    return part;
  }

  private static Map<String, String> columns(JsonNode object) {
    Map<String, String> row = new TreeMap<>();
    object.properties().forEach(column -> row.put(column.getKey(), column.getValue().toString()));
    return row;
  }
}
