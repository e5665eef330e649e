package dev.pgwarren.publisher.wal;

import java.sql.SQLException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A buffer that grows, or that passes its bytes on whenever it is full. */
final class Bytes {
  /** Takes the first bytes of an array. */
  interface Drain {
    void accept(byte[] bytes, int length) throws SQLException;
  }

  private final @Nullable Drain drain;
  private byte[] bytes;
  private int filled;
  private long passed;

  Bytes() {
    drain = null;
    bytes = new byte[256];
  }

  Bytes(Drain drain) {
    this.drain = drain;
    bytes = new byte[64 << 10];
  }

  /** All that was ever put in it. */
  long size() {
    return passed + filled;
  }

  byte[] toArray() {
    return Arrays.copyOf(bytes, filled);
  }

  void put(int symbol) throws SQLException {
    if (filled == bytes.length) {
      makeRoom();
    }
    bytes[filled++] = (byte) symbol;
  }

  /** The low bytes of a number, the most significant first. */
  void put(long number, int width) throws SQLException {
    for (int shift = 8 * (width - 1); shift >= 0; shift -= 8) {
      put((int) (number >> shift));
    }
  }

  void put(Bytes other) throws SQLException {
    put(other.bytes, 0, other.filled);
  }

  void put(byte[] source, int from, int to) throws SQLException {
    for (int at = from; at < to; ) {
      if (filled == bytes.length) {
        makeRoom();
      }
      int step = Math.min(to - at, bytes.length - filled);
      System.arraycopy(source, at, bytes, filled, step);
      filled += step;
      at += step;
    }
  }

  void flush() throws SQLException {
    if (drain != null) {
      drain.accept(bytes, filled);
      passed += filled;
      filled = 0;
    }
  }

  private void makeRoom() throws SQLException {
    if (drain == null) {
      bytes = Arrays.copyOf(bytes, bytes.length * 2);
    }
    flush();
  }
}
