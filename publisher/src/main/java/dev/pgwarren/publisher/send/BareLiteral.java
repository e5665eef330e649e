package dev.pgwarren.publisher.send;

import static java.nio.charset.StandardCharsets.US_ASCII;

/** The row trigger logs a row's literal as it is, which spares the writer {@code to_json}. */
public final class BareLiteral {
  private static final byte[][] ESCAPES = new byte[256][];

  static {
    for (int control = 0; control < ' '; control++) {
      ESCAPES[control] = "\\u%04x".formatted(control).getBytes(US_ASCII);
    }
    String escaped = "\b\f\n\r\t\"\\";
    for (int i = 0; i < escaped.length(); i++) {
      ESCAPES[escaped.charAt(i)] = new byte[] {'\\', (byte) "bfnrt\"\\".charAt(i)};
    }
  }

  private BareLiteral() {}

  /** What {@code to_json} writes for a quote, a backslash or a control character. */
  public static String escape(char symbol) {
    return new String(ESCAPES[symbol], US_ASCII);
  }

  /**
   * One side of a log record as JSON, which it may be already. These are the very bytes that {@code
   * to_json} gives, so that an applier finds a row equal whichever trigger logged it.
   */
  static byte[] asJson(byte[] side) {
    if (side[0] != '(') {
      return side;
    }
    int size = 2;
    for (byte symbol : side) {
      byte[] escape = ESCAPES[symbol & 0xff];
      size += escape == null ? 1 : escape.length;
    }
    byte[] json = new byte[size];
    int at = 0;
    json[at++] = '"';
    for (byte symbol : side) {
      byte[] escape = ESCAPES[symbol & 0xff];
      if (escape == null) {
        json[at++] = symbol;
      } else {
        System.arraycopy(escape, 0, json, at, escape.length);
        at += escape.length;
      }
    }
    json[at] = '"';
    return json;
  }
}
