package dev.pgwarren.relay.values;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import java.util.Base64;

/** Converts between a text and its JSON string. */
final class JsonText {
  static final String NULL = "null";

  private JsonText() {}

  static String quote(String text) {
    StringBuilder json = new StringBuilder(text.length() + 2).append('"');
    JsonStringEncoder.getInstance().quoteAsString(text, json);
    return json.append('"').toString();
  }

  static String base64(byte[] bytes) {
    return '"' + Base64.getEncoder().encodeToString(bytes) + '"';
  }

  /** What a JSON string holds. Other JSON is its own text. */
  static String text(String json) {
    if (json.charAt(0) != '"') {
      return json;
    }
    int end = json.length() - 1;
    if (json.indexOf('\\') < 0) {
      return json.substring(1, end);
    }
    StringBuilder text = new StringBuilder(end);
    int at = 1;
    while (at < end) {
      char next = json.charAt(at++);
      if (next != '\\') {
        text.append(next);
      } else if (json.charAt(at) == 'u') {
        text.append((char) Integer.parseInt(json, at + 1, at + 5, 16));
        at += 5;
      } else {
        text.append(unescape(json.charAt(at++)));
      }
    }
    return text.toString();
  }

  private static char unescape(char letter) {
    return switch (letter) {
      case 'b' -> '\b';
      case 'f' -> '\f';
      case 'n' -> '\n';
      case 'r' -> '\r';
      case 't' -> '\t';
      default -> letter;
    };
  }
}
