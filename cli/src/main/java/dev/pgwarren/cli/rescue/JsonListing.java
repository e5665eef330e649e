package dev.pgwarren.cli.rescue;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectWriter;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import dev.pgwarren.cli.report.Printable;
import dev.pgwarren.publisher.rescue.LostLog;
import dev.pgwarren.publisher.rescue.LostTable;
import java.io.PrintWriter;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The report as one line of JSON. Every value of a row is a string, or null. */
final class JsonListing implements Listing {
  private static final ObjectWriter WRITER =
      new ObjectMapper().setPropertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE).writer();

  private final PrintWriter out;
  private boolean first;

  JsonListing(PrintWriter out) {
    this.out = out;
  }

  @Override
  public void begin(LostLog.Overview overview, boolean complete) {
    out.print("{\"complete\":" + complete + "," + inside(overview) + ",\"tables\":[");
    first = true;
  }

  @Override
  public void beginTable(Table table) {
    Map<String, @Nullable Object> members = new LinkedHashMap<>();
    members.put("table", table.old().name().toString());
    members.put(
        "key",
        table.old().fields().stream()
            .limit(table.old().keySize())
            .map(LostTable.Field::name)
            .toList());
    members.put("truncated", table.old().truncated());
    members.put("gaps", table.old().gaps());
    members.put("obstacles", table.now().obstacles());
    members.put("notes", table.notes());
    out.print((first ? "{" : ",{") + inside(members) + ",\"rows\":[");
    first = true;
  }

  @Override
  public void change(
      Table table,
      LostChange change,
      LostChange.State state,
      LostChange.@Nullable Current current) {
    Map<String, @Nullable Object> members = new LinkedHashMap<>();
    members.put("op", Listing.word(change.op()));
    members.put("state", Listing.word(state));
    members.put("copies", change.copies());
    members.put("old", named(table, change.before()));
    members.put("new", named(table, change.after()));
    if (state == LostChange.State.CHANGED) {
      members.put("current", current == null ? null : named(table, current.values()));
    }
    out.print((first ? "{" : ",{") + inside(members) + "}");
    first = false;
  }

  private static @Nullable Map<String, @Nullable String> named(
      Table table, @Nullable List<@Nullable String> row) {
    if (row == null) {
      return null;
    }
    Map<String, @Nullable String> values = new LinkedHashMap<>();
    for (int i = 0; i < row.size(); i++) {
      values.put(table.old().fields().get(i).name(), row.get(i));
    }
    return values;
  }

  @Override
  public void endTable(Table table, Counts counts) {
    out.print("]," + inside(counts.all()) + "}");
    first = false;
  }

  @Override
  public void end() {
    out.println("]}");
  }

  // The members of an object, without its braces.
  private static String inside(Object members) {
    try {
      String json = WRITER.writeValueAsString(members);
      return Printable.text(json.substring(1, json.length() - 1));
    } catch (JsonProcessingException e) {
      throw new IllegalStateException("a report cannot be written as JSON", e);
    }
  }
}
