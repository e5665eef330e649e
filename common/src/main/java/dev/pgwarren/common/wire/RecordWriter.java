package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.json.Json;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Builds the JSON array of a part's records. Row images pass through as the log holds them. */
public final class RecordWriter {
  private static final byte[] INSERT = ascii("{\"op\":\"insert\",\"table\":");
  private static final byte[] UPDATE = ascii("{\"op\":\"update\",\"table\":");
  private static final byte[] DELETE = ascii("{\"op\":\"delete\",\"table\":");
  static final List<byte[]> ROW_OPS = List.of(UPDATE, INSERT, DELETE);
  static final byte[] SEQ = ascii(",\"seq\":");
  static final byte[] OLD = ascii(",\"old\":");
  static final byte[] NEW = ascii(",\"new\":");

  private final byte[] digits = new byte[19];
  private byte[] bytes = new byte[4096];
  private int size;

  /** An insert has no old image and a delete no new one. The numbers are not negative. */
  public void change(long table, long seq, byte @Nullable [] oldImage, byte @Nullable [] newImage) {
    put(size == 0 ? '[' : ',');
    put(oldImage == null ? INSERT : newImage == null ? DELETE : UPDATE);
    number(table);
    put(SEQ);
    number(seq);
    if (oldImage != null) {
      put(OLD);
      put(oldImage);
    }
    if (newImage != null) {
      put(NEW);
      put(newImage);
    }
    put('}');
  }

  public void note(Note note) {
    put(size == 0 ? '[' : ',');
    put(Json.write(note).getBytes(UTF_8));
  }

  public int size() {
    return size;
  }

  /** The records so far, valid until the next is added. */
  public ByteBuffer take() {
    if (size > 0) {
      put(']');
    }
    ByteBuffer records = ByteBuffer.wrap(bytes, 0, size);
    size = 0;
    return records;
  }

  private void number(long value) {
    int at = digits.length;
    long rest = value;
    do {
      long tens = rest / 10;
      digits[--at] = (byte) ('0' + rest - 10 * tens);
      rest = tens;
    } while (rest > 0);
    put(digits, at);
  }

  private void put(char symbol) {
    room(1);
    bytes[size++] = (byte) symbol;
  }

  private void put(byte[] more) {
    put(more, 0);
  }

  private void put(byte[] more, int from) {
    room(more.length - from);
    System.arraycopy(more, from, bytes, size, more.length - from);
    size += more.length - from;
  }

  private void room(int length) {
    if (size + length > bytes.length) {
      bytes = Arrays.copyOf(bytes, Math.max(size + length, bytes.length * 2));
    }
  }

  private static byte[] ascii(String text) {
    return text.getBytes(US_ASCII);
  }
}
