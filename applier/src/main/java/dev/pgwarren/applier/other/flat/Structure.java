package dev.pgwarren.applier.other.flat;

import dev.pgwarren.common.json.Json;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a value in PostgreSQL's text form becomes JSON.
 *
 * @param names those of a record's fields
 * @param parts an array's element, or a record's fields
 * @param scale the decimals of money
 */
public record Structure(Form form, List<String> names, List<Structure> parts, int scale) {
  public enum Form {
    ARRAY,
    RECORD,
    NUMBER,
    BOOLEAN,
    JSON,
    /** Text that an array separates by semicolons. */
    BOX,
    /** Money whose text has other decimals than its amount. */
    MONEY,
    TEXT
  }

  static Structure of(Form form) {
    return new Structure(form, List.of(), List.of(), 0);
  }

  /** Throws {@link UnrepresentableValueException} where JSON could not tell two values apart. */
  String toJson(String text) {
    StringBuilder json = new StringBuilder();
    write(text, json);
    return json.toString();
  }

  private void write(@Nullable String text, StringBuilder json) {
    if (text == null) {
      json.append("null");
      return;
    }
    switch (form) {
      case ARRAY -> array(text, json);
      case RECORD -> record(text, json);
      case BOOLEAN -> json.append(text.equals("t"));
      case MONEY -> json.append(Json.write(ValueType.amount(text, scale).toPlainString()));
      case NUMBER ->
          json.append(Character.isDigit(text.charAt(text.length() - 1)) ? text : Json.write(text));
      case JSON -> {
        if (text.strip().equals("null")) {
          throw new UnrepresentableValueException(
              "it holds a JSON null, which would look like SQL's NULL");
        }
        json.append(text);
      }
      default -> json.append(Json.write(text));
    }
  }

  private void array(String text, StringBuilder json) {
    if (text.startsWith("[")) {
      throw new UnrepresentableValueException("it is an array that does not start at 1");
    }
    Structure element = parts.get(0);
    char separator = element.form == Form.BOX ? ';' : ',';
    StringBuilder value = new StringBuilder();
    int at = 0;
    while (at < text.length()) {
      char next = text.charAt(at);
      if (next == '{' || next == '}' || next == separator) {
        json.append(next == '{' ? '[' : next == '}' ? ']' : ',');
        at++;
      } else {
        at = item(text, at, separator, '}', value);
        element.write(next != '"' && "NULL".contentEquals(value) ? null : value.toString(), json);
      }
    }
  }

  private void record(String text, StringBuilder json) {
    StringBuilder value = new StringBuilder();
    int at = 0;
    json.append('{');
    for (int i = 0; i < parts.size(); i++) {
      int start = at + 1;
      at = item(text, start, ',', ')', value);
      json.append(i == 0 ? "" : ",").append(Json.write(names.get(i))).append(':');
      parts.get(i).write(at <= start ? null : value.toString(), json);
    }
    json.append('}');
    if (at != text.length() - 1 && !parts.isEmpty()) {
      throw new UnrepresentableValueException("it has other fields than its type");
    }
  }

  // Reads up to the next separator or the end that is outside quotes, and returns where that is.
  private static int item(String text, int start, char separator, char end, StringBuilder value) {
    value.setLength(0);
    boolean quoted = false;
    int at = start;
    while (at < text.length()) {
      char next = text.charAt(at);
      if (!quoted && (next == separator || next == end)) {
        break;
      }
      at++;
      if (next == '\\' || (quoted && next == '"' && text.startsWith("\"", at))) {
        value.append(text.charAt(at++));
      } else if (next == '"') {
        quoted = !quoted;
      } else {
        value.append(next);
      }
    }
    return at;
  }
}
