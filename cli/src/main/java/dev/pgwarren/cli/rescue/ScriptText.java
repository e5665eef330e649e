package dev.pgwarren.cli.rescue;

import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Writes users' names and values so that each stays on its line, where a comment can hold it, and
 * inside the function body that {@link #QUOTE} ends. None can steer a terminal.
 */
final class ScriptText {
  static final String QUOTE = "$rescue$";

  private static final Pattern UNSAFE =
      Pattern.compile("[\\p{Cc}\\x{2028}-\\x{202e}\\x{2066}-\\x{2069}]|\\$(?=rescue)");

  private ScriptText() {}

  /** A constant of no type, which only the input function of its column's type reads. */
  static String value(@Nullable String text) {
    if (text == null) {
      return "NULL";
    }
    String literal = Sql.literal(text);
    return UNSAFE.matcher(literal).find()
        ? (literal.startsWith("E") ? "" : "E") + escape(literal, "\\u%04x")
        : literal;
  }

  static String name(String identifier) {
    String quoted = Sql.name(identifier);
    return UNSAFE.matcher(quoted).find()
        ? "U&" + escape(quoted.replace("\\", "\\\\"), "\\%04x")
        : quoted;
  }

  static String name(TableName table) {
    return name(table.schema()) + "." + name(table.name());
  }

  static String comment(String text) {
    return "-- " + escape(text, "\\u%04x");
  }

  private static String escape(String text, String form) {
    return UNSAFE
        .matcher(text)
        .replaceAll(
            found -> Matcher.quoteReplacement(form.formatted((int) found.group().charAt(0))));
  }
}
