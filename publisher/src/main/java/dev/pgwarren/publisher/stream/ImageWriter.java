package dev.pgwarren.publisher.stream;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.json.Json;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Writes the shaped rows of one table as images. */
final class ImageWriter {
  private final List<String> prefixes = new ArrayList<>();
  private final StringBuilder json = new StringBuilder();
  private Row last = Row.of("");
  private byte[] image = {};

  ImageWriter(List<String> columns) {
    columns.forEach(name -> prefixes.add((prefixes.isEmpty() ? "" : ",") + Json.write(name) + ":"));
  }

  // A row that goes to many streams is written once.
  @SuppressWarnings("ReferenceEquality")
  byte[] write(Row row) {
    if (row != last) {
      json.setLength(0);
      json.append('{');
      for (int i = 0; i < prefixes.size(); i++) {
        json.append(prefixes.get(i));
        append(row.get(i));
      }
      image = json.append('}').toString().getBytes(UTF_8);
      last = row;
    }
    return image;
  }

  private void append(@Nullable String value) {
    if (value == null) {
      json.append("null");
      return;
    }
    json.append('"');
    int plain = 0;
    for (int at = 0; at < value.length(); at++) {
      char symbol = value.charAt(at);
      if (symbol < ' ' || symbol == '"' || symbol == '\\') {
        json.append(value, plain, at)
            .append(symbol < ' ' ? "\\u" + HexFormat.of().toHexDigits(symbol) : "\\" + symbol);
        plain = at + 1;
      }
    }
    (plain == 0 ? json.append(value) : json.append(value, plain, value.length())).append('"');
  }
}
