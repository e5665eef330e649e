package dev.pgwarren.common.wire;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a table is cut into slices, which may be read in different snapshots. Where its rows lie in
 * the order of their key, it is cut by the key's first column, and otherwise by blocks.
 *
 * @param snapshot the one in which it was divided, as PostgreSQL writes it
 * @param file the table's file; blocks mean nothing in another
 * @param column the number of the column that {@code cuts} are values of, or 0
 * @param cuts values that are evenly spread over the table, in the primary's order
 */
public record Division(String snapshot, long file, long blocks, int column, List<String> cuts) {
  /**
   * Rows from one key or block up to, and not including, another. An absent end is open.
   *
   * @param file for blocks, the file that they are in
   * @param keys stands in place of the two ends, only in a snapshot that had a {@link Message.Turn}
   */
  public record Slice(
      int column, long file, @Nullable String from, @Nullable String to, @Nullable KeyRange keys) {
    public Slice(int column, long file, @Nullable String from, @Nullable String to) {
      this(column, file, from, to, null);
    }
  }

  public boolean byKey() {
    return column != 0;
  }

  /** The most slices that it can give. */
  public long finest() {
    return Math.max(1, byKey() ? cuts.size() : blocks);
  }

  /** One of {@code count} slices that together hold each row once. */
  public Slice slice(int number, int count) {
    return new Slice(column, file, cut(number, count), cut(number + 1, count));
  }

  private @Nullable String cut(int number, int count) {
    long at = finest() * number / count;
    if (!byKey()) {
      return Long.toString(at);
    }
    return number == 0 || number == count ? null : cuts.get((int) at);
  }
}
