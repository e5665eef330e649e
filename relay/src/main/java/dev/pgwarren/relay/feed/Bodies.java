package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Puts a message's body together, in pieces, so that no row is copied. Where a body holds rows, a
 * space follows each of its own names, which {@code without_columns} relies on.
 */
final class Bodies {
  private static final byte[] NULL = utf8("null");
  private static final byte[] EMPTY = utf8("{}");
  private static final byte[] CLOSE = utf8("}");
  private static final byte[] OLD_RECORD = utf8(", \"old_record\": ");
  private static final byte[] BEFORE = utf8("{\"before\": ");
  private static final byte[] AFTER = utf8(", \"after\": ");

  private record Quoted(String schema, String table) {}

  private record ColumnNotice(String name, String type, boolean nullable) {}

  private record Notice(
      String schema,
      String table,
      @Nullable List<ColumnNotice> columns,
      @Nullable List<String> key) {}

  private final Feed feed;
  private final String route;
  private final String database;
  private final Map<TableName, Quoted> quoted = new HashMap<>();

  Bodies(Feed feed) {
    this.feed = feed;
    route = Members.quote(feed.name());
    database = Members.quote(feed.database());
  }

  /** {@code marker} is Debezium's for a row of a snapshot, and otherwise null. */
  List<byte[]> change(
      TableName name, String op, FeedLog.Change rows, Stamp stamp, @Nullable String marker) {
    byte[] before = requireNonNullElse(rows.before(), NULL);
    byte[] after = requireNonNullElse(rows.after(), NULL);
    return switch (feed.body()) {
      case "row" ->
          List.of(requireNonNullElse(rows.after(), requireNonNullElse(rows.before(), EMPTY)));
      case "change" -> {
        String head = "{\"table\": " + quoted(name).table() + ", \"operation\": \"";
        head += op.toUpperCase(Locale.ROOT) + "\", \"new_record\": ";
        yield List.of(utf8(head), after, OLD_RECORD, before, CLOSE);
      }
      default -> List.of(BEFORE, before, AFTER, after, utf8(envelope(name, op, stamp, marker)));
    };
  }

  /** With no layout, it is that of {@code snapshot_end}. */
  static List<byte[]> notice(TableName name, @Nullable RowLayout layout) {
    List<ColumnNotice> columns =
        layout == null
            ? null
            : layout.columns().stream()
                .filter(RowLayout.Column::isSent)
                .map(column -> new ColumnNotice(column.name(), column.type(), column.nullable()))
                .toList();
    List<String> key = layout == null ? null : layout.key();
    return List.of(utf8(Json.write(new Notice(name.schema(), name.name(), columns, key))));
  }

  private String envelope(TableName name, String op, Stamp stamp, @Nullable String marker) {
    boolean exact = feed.debeziumValues();
    StringBuilder text = new StringBuilder(512);
    text.append(", \"source\": {\"version\": \"pgwarren\", \"connector\": \"postgresql\"");
    text.append(", \"name\": ").append(route);
    times(text, stamp.micros(), exact);
    text.append(", \"snapshot\": \"").append(marker == null ? "false" : exact ? marker : "true");
    text.append("\", \"db\": ").append(database).append(exact ? ", \"sequence\": null" : "");
    text.append(", \"schema\": ").append(quoted(name).schema());
    text.append(", \"table\": ").append(quoted(name).table());
    text.append(", \"txId\": ").append(stamp.xid()).append(", \"lsn\": null, \"xmin\": null");
    text.append(exact ? ", \"origin\": null, \"origin_lsn\": null}" : "}");
    text.append(", \"op\": \"")
        .append(marker != null ? 'r' : op.equals("insert") ? 'c' : op.charAt(0));
    times(text.append('"'), Stamp.now(null).micros(), exact);
    return text.append(", \"transaction\": null}").toString();
  }

  private static void times(StringBuilder text, long micros, boolean exact) {
    text.append(", \"ts_ms\": ").append(micros / 1000);
    if (exact) {
      text.append(", \"ts_us\": ").append(micros).append(", \"ts_ns\": ").append(micros * 1000);
    }
  }

  private Quoted quoted(TableName name) {
    return quoted.computeIfAbsent(
        name, key -> new Quoted(Members.quote(key.schema()), Members.quote(key.name())));
  }

  private static byte[] utf8(String text) {
    return text.getBytes(UTF_8);
  }
}
