package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.json.Json;
import java.io.ByteArrayOutputStream;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Walks the members of an object that {@code row_to_json} has written. A value is only located, so
 * it passes byte for byte, however deep it is and whatever escapes it holds. No parser takes all
 * that PostgreSQL's {@code json} does.
 */
final class Members {
  private final byte[] json;
  private int start;
  private int colon;
  private int end;

  Members(byte[] json) {
    this.json = json;
  }

  boolean next() {
    start = end + 1;
    if (start >= json.length - 1) {
      return false;
    }
    colon = afterString(start);
    int depth = 0;
    end = colon + 1;
    while (end < json.length - 1 && (depth > 0 || json[end] != ',')) {
      byte next = json[end];
      depth += next == '{' || next == '[' ? 1 : next == '}' || next == ']' ? -1 : 0;
      end = next == '"' ? afterString(end) : end + 1;
    }
    return true;
  }

  /** As JSON, so in quotes. */
  String name() {
    return new String(json, start, colon - start, UTF_8);
  }

  String value() {
    return new String(json, colon + 1, end - colon - 1, UTF_8);
  }

  /** Writes the name, a colon and the value. */
  void copyTo(ByteArrayOutputStream out) {
    out.write(json, start, end - start);
  }

  /** A name as PostgreSQL puts it in JSON, which has its hexadecimal digits in lower case. */
  static String quote(String name) {
    return Pattern.compile("\\\\(u00..|.)")
        .matcher(Json.write(name))
        .replaceAll(escape -> Matcher.quoteReplacement(escape.group().toLowerCase(Locale.ROOT)));
  }

  private int afterString(int quote) {
    int at = quote + 1;
    while (at < json.length - 1 && json[at] != '"') {
      at += json[at] == '\\' ? 2 : 1;
    }
    return at + 1;
  }
}
