package dev.pgwarren.applier.batch;

import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * A row's values in one array, each as a length and its UTF-8 text. The key comes first, so byte
 * order groups rows by key, and puts whole numbers in the order of their index. A large value is
 * kept in {@link Scratch}, and stands here as its hash.
 */
public final class Row implements Comparable<Row> {
  static final int NULL = -1;
  static final int LARGE = -2;
  static final int HASH_BYTES = 32;

  final byte[] bytes;
  int count;
  // Orders most rows without a look at their bytes: a first value's length, and seven bytes more.
  private final long prefix;

  Row(byte[] bytes) {
    this.bytes = bytes;
    long start = 0;
    for (int at = 3; at < 11; at++) {
      start = start << 8 | (at < bytes.length ? bytes[at] & 255 : 0);
    }
    prefix = bytes.length > 0 && getInt(bytes, 0) >>> 8 != 0 ? -1 : start;
  }

  /** How many copies of the row to add or, if negative, to remove. */
  public int count() {
    return count;
  }

  /** The same values, free to join another effect. */
  public Row copy() {
    return new Row(bytes);
  }

  /** Where the value after the one at this offset starts. The first is at 0. */
  public int next(int at) {
    int length = length(at);
    return at + 4 + (length == LARGE ? HASH_BYTES : Math.max(length, 0));
  }

  public int offset(int column) {
    int at = 0;
    for (int i = 0; i < column; i++) {
      at = next(at);
    }
    return at;
  }

  public boolean isNull(int at) {
    return length(at) == NULL;
  }

  /** Sets the columns in which the rows differ. */
  public void differences(Row other, BitSet columns) {
    for (int column = 0, here = 0, there = 0; here < bytes.length; column++) {
      int end = next(here);
      int otherEnd = other.next(there);
      if (!Arrays.equals(bytes, here, end, other.bytes, there, otherEnd)) {
        columns.set(column);
      }
      here = end;
      there = otherEnd;
    }
  }

  boolean sameKey(Row other, int keySize) {
    int end = offset(keySize);
    return end <= other.bytes.length && Arrays.equals(bytes, 0, end, other.bytes, 0, end);
  }

  int length(int at) {
    return getInt(bytes, at);
  }

  // A ByteBuffer would do, but takes many times as long until Java has fully compiled its callers.
  static int getInt(byte[] bytes, int at) {
    return bytes[at] << 24
        | (bytes[at + 1] & 255) << 16
        | (bytes[at + 2] & 255) << 8
        | (bytes[at + 3] & 255);
  }

  static void putInt(byte[] bytes, int at, int value) {
    bytes[at] = (byte) (value >> 24);
    bytes[at + 1] = (byte) (value >> 16);
    bytes[at + 2] = (byte) (value >> 8);
    bytes[at + 3] = (byte) value;
  }

  @Override
  public int compareTo(Row other) {
    return prefix != other.prefix
        ? Long.compareUnsigned(prefix, other.prefix)
        : Arrays.compareUnsigned(bytes, other.bytes);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Row row && prefix == row.prefix && Arrays.equals(bytes, row.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }
}
