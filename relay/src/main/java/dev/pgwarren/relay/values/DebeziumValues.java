package dev.pgwarren.relay.values;

import org.jspecify.annotations.Nullable;

/**
 * Spells a column's values as Debezium's PostgreSQL connector does with its default settings.
 *
 * <p>A value comes either as {@code row_to_json} writes it, or as a JSON string of its type's text.
 * Both assume the time zone UTC, ISO dates, PostgreSQL's intervals, hexadecimal bytes and the C
 * locale's money.
 */
public final class DebeziumValues {
  private DebeziumValues() {}

  /** Whether Debezium sends columns of this type at all. */
  public static boolean isSent(ValueType type) {
    return Spellings.of(type) != null;
  }

  /** Debezium's JSON for one value. A value that cannot be read comes back as it is. */
  public static String spell(ValueType type, String json) {
    Spelling spelling = Spellings.of(type);
    if (spelling == null || json.isEmpty() || json.equals(JsonText.NULL)) {
      return json;
    }
    try {
      if (type.array()) {
        return array(spelling, type, json);
      }
      return spelling.keeps(json) ? json : spelling.spell(JsonText.text(json), type.modifier());
    } catch (RuntimeException unreadable) {
      return json;
    }
  }

  private static String array(Spelling spelling, ValueType type, String json) {
    String spelled =
        ArrayText.toJson(json, type.delimiter(), text -> element(spelling, type, text));
    return spelled == null || spelling.arrays() == Spelling.Arrays.ALWAYS_NULL
        ? JsonText.NULL
        : spelled;
  }

  /** Returns null for an element that makes Debezium give up on the whole array. */
  private static @Nullable String element(
      Spelling spelling, ValueType type, @Nullable String text) {
    if (text == null) {
      return spelling.arrays() == Spelling.Arrays.WHOLE ? JsonText.NULL : null;
    }
    if (spelling.arrays() == Spelling.Arrays.NULL_UNLESS_EMPTY) {
      return null;
    }
    String spelled = spelling.spell(text, type.modifier());
    return spelled.equals(JsonText.NULL) ? null : spelled;
  }
}
