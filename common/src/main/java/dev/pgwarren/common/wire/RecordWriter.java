package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.json.Json;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Builds the JSON array of a part's records. Row images pass through as the log holds them. */
public final class RecordWriter {
  private byte[] bytes = new byte[4096];
  private int size;

  /** An insert has no old image and a delete no new one. */
  public void change(long table, long seq, byte @Nullable [] oldImage, byte @Nullable [] newImage) {
    String op = oldImage == null ? "insert" : newImage == null ? "delete" : "update";
    ascii(size == 0 ? "[" : ",");
    ascii("{\"op\":\"" + op + "\",\"table\":" + table + ",\"seq\":" + seq);
    if (oldImage != null) {
      ascii(",\"old\":");
      put(oldImage);
    }
    if (newImage != null) {
      ascii(",\"new\":");
      put(newImage);
    }
    ascii("}");
  }

  public void note(Note note) {
    ascii(size == 0 ? "[" : ",");
    put(Json.write(note).getBytes(UTF_8));
  }

  public int size() {
    return size;
  }

  /** The records so far, valid until the next is added. */
  public ByteBuffer take() {
    if (size > 0) {
      ascii("]");
    }
    ByteBuffer records = ByteBuffer.wrap(bytes, 0, size);
    size = 0;
    return records;
  }

  private void ascii(String text) {
    put(text.getBytes(US_ASCII));
  }

  private void put(byte[] more) {
    if (size + more.length > bytes.length) {
      bytes = Arrays.copyOf(bytes, Math.max(size + more.length, bytes.length * 2));
    }
    System.arraycopy(more, 0, bytes, size, more.length);
    size += more.length;
  }
}
