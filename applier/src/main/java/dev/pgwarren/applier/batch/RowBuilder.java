package dev.pgwarren.applier.batch;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Puts rows together, value by value. */
public final class RowBuilder {
  private static final int LARGE_BYTES = 32 * 1024;

  private final Scratch scratch;
  private ByteBuffer row = ByteBuffer.allocate(1024);

  public RowBuilder(Scratch scratch) {
    this.scratch = scratch;
  }

  /** A negative length is NULL. */
  public void add(byte[] bytes, int start, int length) {
    if (length < 0) {
      room(0).putInt(Row.NULL);
    } else if (length > LARGE_BYTES) {
      room(Row.HASH_BYTES).putInt(Row.LARGE).put(scratch.keep(bytes, start, length));
    } else {
      room(length).putInt(length).put(bytes, start, length);
    }
  }

  public void add(@Nullable String text) {
    byte[] bytes = text == null ? new byte[0] : text.getBytes(UTF_8);
    add(bytes, 0, text == null ? -1 : bytes.length);
  }

  /** Takes a value from another row of the same scratch. */
  public void add(Row other, int column) {
    int at = other.offset(column);
    int length = other.next(at) - at;
    room(length).put(other.bytes, at, length);
  }

  public Row build() {
    Row built = new Row(Arrays.copyOf(row.array(), row.position()));
    row.clear();
    return built;
  }

  private ByteBuffer room(int length) {
    if (row.remaining() < length + 4) {
      row = ByteBuffer.allocate(2 * (row.position() + length + 4)).put(row.flip());
    }
    return row;
  }
}
