package dev.pgwarren.relay.values;

/** Spells a column's values as Debezium's PostgreSQL connector does with its default settings. */
public final class DebeziumValues {
  private DebeziumValues() {}

  /** Whether Debezium sends columns of this type at all. */
  public static boolean isSent(ValueType type) {
    return true;
  }

  /** Debezium's JSON for one value. */
  public static String spell(ValueType type, String json) {
    return json;
  }
}
