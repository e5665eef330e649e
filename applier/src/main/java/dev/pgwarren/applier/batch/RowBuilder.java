package dev.pgwarren.applier.batch;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Puts rows together, value by value. */
public final class RowBuilder {
  private static final int LARGE_BYTES = 32 * 1024;

  private final Scratch scratch;
  private byte[] row = new byte[1024];
  private int size;

  public RowBuilder(Scratch scratch) {
    this.scratch = scratch;
  }

  /** A negative length is NULL. */
  public void add(byte[] bytes, int start, int length) {
    if (length < 0) {
      put(Row.NULL, bytes, 0, 0);
    } else if (length > LARGE_BYTES) {
      put(Row.LARGE, scratch.keep(bytes, start, length), 0, Row.HASH_BYTES);
    } else {
      put(length, bytes, start, length);
    }
  }

  public void add(@Nullable String text) {
    byte[] bytes = text == null ? new byte[0] : text.getBytes(UTF_8);
    add(bytes, 0, text == null ? -1 : bytes.length);
  }

  /** Takes a value from another row of the same scratch. */
  public void add(Row other, int column) {
    int at = other.offset(column);
    put(other.length(at), other.bytes, at + 4, other.next(at) - at - 4);
  }

  public Row build() {
    Row built = new Row(Arrays.copyOf(row, size));
    size = 0;
    return built;
  }

  private void put(int header, byte[] bytes, int start, int length) {
    if (row.length - size < length + 4) {
      row = Arrays.copyOf(row, 2 * (size + length + 4));
    }
    Row.putInt(row, size, header);
    System.arraycopy(bytes, start, row, size + 4, length);
    size += length + 4;
  }
}
