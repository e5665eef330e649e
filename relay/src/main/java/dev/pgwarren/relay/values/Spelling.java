package dev.pgwarren.relay.values;

/**
 * How Debezium writes one type.
 *
 * @param unchanged the JSON that is already spelled right
 */
record Spelling(Writer writer, Unchanged unchanged, Arrays arrays) {
  /** Turns a value's text into JSON. Throws a runtime exception for text that it cannot read. */
  interface Writer {
    String write(String text, int modifier);
  }

  enum Unchanged {
    NOTHING,
    STRINGS,
    ALL_BUT_STRINGS
  }

  /** What becomes of an array of the type. */
  enum Arrays {
    WHOLE,
    NULL_IF_ANY_NULL,
    NULL_UNLESS_EMPTY,
    ALWAYS_NULL,
    LEFT_OUT
  }

  Spelling with(Arrays other) {
    return new Spelling(writer, unchanged, other);
  }

  boolean keeps(String json) {
    return unchanged == (json.charAt(0) == '"' ? Unchanged.STRINGS : Unchanged.ALL_BUT_STRINGS);
  }

  String spell(String text, int modifier) {
    return writer.write(text, modifier);
  }
}
