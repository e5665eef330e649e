package dev.pgwarren.relay.deliver;

import java.util.HashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Where a row's change comes from.
 *
 * @param op insert, update, delete, truncate, snapshot, or a notice's schema or snapshot_end
 * @param transaction null for a row of a snapshot
 * @param key a feed's row's primary key, as a JSON object
 * @param queue the only one to get it, in a snapshot for one consumer
 */
public record Origin(
    String schema,
    String table,
    String op,
    @Nullable Long transaction,
    @Nullable String key,
    @Nullable String queue) {
  private static final Pattern PLACEHOLDER = Pattern.compile("\\{(schema|table|op)}");

  Map<String, Object> headers() {
    Map<String, Object> headers = new HashMap<>(Map.of("schema", schema, "table", table, "op", op));
    if (transaction != null) {
      headers.put("txid", transaction);
    }
    if (key != null) {
      headers.put("key", key);
    }
    return headers;
  }

  String fill(String template) {
    Map<String, Object> values = headers();
    return PLACEHOLDER
        .matcher(template)
        .replaceAll(name -> Matcher.quoteReplacement(String.valueOf(values.get(name.group(1)))));
  }
}
