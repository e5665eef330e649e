package dev.pgwarren.common.wire;

import java.util.List;
import java.util.Map;

/**
 * What a publisher says with the snapshot of a copy. One that says it understands every kind of
 * {@link Message.Read}.
 *
 * @param sizes of the tables that were asked about, but for those that a migration has locked
 * @param lost the positions that were asked about and are not in this primary's history
 * @param rate the bytes a second that all copies may read, or 0
 */
public record Survey(Map<Long, Size> sizes, List<Position> lost, long rate) {
  /**
   * What a copy asks with its snapshot.
   *
   * @param window the parts that the publisher may send beyond the last credit
   * @param patient whether the snapshot stays open however long the applier stands still
   * @param positions those at which it has read the slices that it holds
   */
  public record Request(int window, boolean patient, List<Long> tables, List<Position> positions) {}

  /**
   * A table on the primary's disk, without its indexes.
   *
   * @param rows an estimate, or 0 if there is none
   */
  public record Size(long bytes, long rows, long file, boolean divisible) {
    public static final Size UNKNOWN = new Size(0, 0, 0, false);

    /** The estimate, or a guess where there is none. */
    public long likelyRows() {
      return rows > 0 ? rows : Math.max(1, bytes / 60);
    }
  }
}
