package dev.pgwarren.relay.values;

import java.math.BigDecimal;
import java.math.BigInteger;

/** Booleans, integers, floating-point numbers and decimals. */
final class Numbers {
  private static final int MODIFIER_HEADER = 4;

  private Numbers() {}

  static String bool(String text) {
    return switch (text) {
      case "t", "true" -> "true";
      case "f", "false" -> "false";
      default -> throw new IllegalArgumentException("not a boolean");
    };
  }

  static String integer(String text) {
    return Long.toString(Long.parseLong(text));
  }

  static String real(String text) {
    float value = Float.parseFloat(text);
    return Float.isFinite(value) ? Float.toString(value) : json(value);
  }

  static String doublePrecision(String text) {
    return json(Double.parseDouble(text));
  }

  static String json(double value) {
    return Double.isFinite(value) ? Double.toString(value) : "\"" + value + "\"";
  }

  /** The unscaled number's bytes, with its scale unless the column fixes that. */
  static String numeric(String text, int modifier) {
    if (text.equals("NaN") || text.endsWith("Infinity")) {
      return JsonText.NULL;
    }
    BigDecimal value = new BigDecimal(text);
    if (modifier >= MODIFIER_HEADER) {
      // Debezium reads the scale without its sign, so that -2 is 2046.
      return unscaled(value.setScale((modifier - MODIFIER_HEADER) & 0xffff));
    }
    BigDecimal shortest = value.stripTrailingZeros();
    int scale = Math.max(0, shortest.scale());
    return "{\"scale\":" + scale + ",\"value\":" + unscaled(shortest.setScale(scale)) + "}";
  }

  /** The bytes of the cents in a text such as {@code -$1,234.56}. */
  static String money(String text) {
    String cents = text.replace("$", "").replace(",", "").replace(".", "");
    return JsonText.base64(new BigInteger(cents).toByteArray());
  }

  private static String unscaled(BigDecimal value) {
    return JsonText.base64(value.unscaledValue().toByteArray());
  }
}
