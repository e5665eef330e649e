package dev.pgwarren.relay.values;

import java.util.BitSet;
import java.util.HexFormat;

/** Strings of bytes and of bits. */
final class Bytes {
  private Bytes() {}

  static String bytea(String text) {
    if (!text.startsWith("\\x")) {
      throw new IllegalArgumentException("not hexadecimal bytes");
    }
    return JsonText.base64(HexFormat.of().parseHex(text, 2, text.length()));
  }

  /** A boolean for a column of one bit. Otherwise the last bit's byte comes first. */
  static String bits(String text, int length) {
    BitSet bits = new BitSet(text.length());
    for (int i = 0; i < text.length(); i++) {
      char digit = text.charAt(text.length() - 1 - i);
      if (digit == '1') {
        bits.set(i);
      } else if (digit != '0') {
        throw new IllegalArgumentException("not a bit");
      }
    }
    if (length == 1) {
      return text.isEmpty() ? JsonText.NULL : Boolean.toString(bits.get(0));
    }
    return JsonText.base64(bits.toByteArray());
  }
}
