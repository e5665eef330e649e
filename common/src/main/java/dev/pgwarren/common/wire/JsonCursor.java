package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonParser;
import dev.pgwarren.common.json.Json;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * Steps through the JSON of row images, unescaping strings where they lie. A general parser would
 * turn each value into characters and back, which takes several times a large value's size.
 */
final class JsonCursor {
  private static final byte[] NULL = {'n', 'u', 'l', 'l'};

  private final byte[] bytes;
  private final int end;
  private int at;

  JsonCursor(ByteBuffer json) {
    bytes = json.array();
    at = json.position();
    end = json.limit();
  }

  byte[] bytes() {
    return bytes;
  }

  boolean skip(char symbol) {
    if (at < end && bytes[at] == symbol) {
      at++;
      return true;
    }
    skipSpace();
    boolean found = at < end && bytes[at] == symbol;
    at += found ? 1 : 0;
    return found;
  }

  boolean skip(byte[] text) {
    skipSpace();
    boolean found =
        text.length <= end - at
            && bytes[at] == text[0]
            && Arrays.equals(bytes, at, at + text.length, text, 0, text.length);
    at += found ? text.length : 0;
    return found;
  }

  void expect(char symbol) {
    if (!skip(symbol)) {
      throw malformed();
    }
  }

  void expectEnd() {
    if (at != end) {
      throw malformed();
    }
  }

  long number() {
    int start = at;
    long value = 0;
    while (at < end && bytes[at] >= '0' && bytes[at] <= '9') {
      value = value * 10 + (bytes[at++] - '0');
    }
    if (at == start || at - start > 18) {
      throw malformed();
    }
    return value;
  }

  <T> T value(Class<T> type) {
    try (JsonParser parser = Json.parser(bytes, at, end - at)) {
      T value = Json.readComplete(parser, type);
      long length = parser.currentLocation().getByteOffset();
      if (length <= 0) {
        throw malformed();
      }
      at += (int) length;
      return value;
    } catch (IOException e) {
      throw malformed();
    }
  }

  /**
   * Steps over a name and its string or null. Notes four numbers: where the name starts, its
   * length, and the same for the value, with a length of -1 for null.
   */
  void member(int[] slices, int place) {
    string(slices, place);
    expect(':');
    if (at < end && bytes[at] != '"' && skip(NULL)) {
      slices[place + 3] = -1;
    } else {
      string(slices, place + 2);
    }
  }

  private void string(int[] slices, int place) {
    expect('"');
    byte[] text = bytes;
    int limit = end;
    int start = at;
    slices[place] = start;
    int scan = start;
    for (; scan < limit && text[scan] != '\\'; scan++) {
      if (text[scan] == '"') {
        at = scan + 1;
        slices[place + 1] = scan - start;
        return;
      }
    }
    slices[place + 1] = unescape(scan) - start;
  }

  // Steps over the rest of a string from an escape on, and returns where its text now ends.
  private int unescape(int scan) {
    at = scan;
    int out = scan;
    for (byte next = next(); next != '"'; next = next()) {
      if (next != '\\') {
        bytes[out++] = next;
        continue;
      }
      byte escape = next();
      if (escape == 'u') {
        for (byte part : unicodeEscape()) {
          bytes[out++] = part;
        }
      } else {
        int known = "\"\\/bfnrt".indexOf(escape);
        if (known < 0) {
          throw malformed();
        }
        bytes[out++] = (byte) "\"\\/\b\f\n\r\t".charAt(known);
      }
    }
    return out;
  }

  private byte[] unicodeEscape() {
    String text = String.valueOf(hex());
    if (Character.isHighSurrogate(text.charAt(0)) && next() == '\\' && next() == 'u') {
      text += hex();
    }
    if (!UTF_8.newEncoder().canEncode(text)) {
      throw malformed();
    }
    return text.getBytes(UTF_8);
  }

  private char hex() {
    int value = 0;
    for (int i = 0; i < 4; i++) {
      int digit = Character.digit(next(), 16);
      if (digit < 0) {
        throw malformed();
      }
      value = value * 16 + digit;
    }
    return (char) value;
  }

  private byte next() {
    if (at == end) {
      throw malformed();
    }
    return bytes[at++];
  }

  private void skipSpace() {
    while (at < end && bytes[at] == ' ') {
      at++;
    }
  }

  private BadMessage malformed() {
    return BadMessage.malformed("its records are not well formed at byte " + at);
  }
}
