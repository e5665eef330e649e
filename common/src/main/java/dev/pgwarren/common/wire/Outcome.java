package dev.pgwarren.common.wire;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What came of an order.
 *
 * @param count the tables to be copied again, or the rows set aside
 * @param objects those that differ; null unless the schema was compared
 * @param keptIn the replica's table of skipped rows; null unless it answers a skip or a repair, and
 *     from releases 0.1.0 and 0.2.0
 * @param notCompared null unless a stranded replica was compared; then the tables that it could not
 *     compare
 */
public record Outcome(
    @Nullable String error,
    long batch,
    long count,
    List<Comparison> tables,
    @Nullable List<ObjectDifference> objects,
    @Nullable String keptIn,
    @Nullable List<String> notCompared) {
  /**
   * One table of a replica against the primary.
   *
   * @param sent the rows that had to travel, beyond checksums
   * @param samples a few of the keys that differ
   */
  public record Comparison(
      String table,
      long rows,
      long missing,
      long extra,
      long changed,
      long sent,
      boolean repaired,
      List<String> samples) {
    public boolean differs() {
      return missing + extra + changed > 0;
    }
  }

  public static Outcome of(long batch, long count) {
    return new Outcome(null, batch, count, List.of(), null, null, null);
  }

  public static Outcome ofSkip(long batch, long rows, String keptIn) {
    return new Outcome(null, batch, rows, List.of(), null, keptIn, null);
  }

  public static Outcome ofTables(long batch, List<Comparison> tables) {
    return new Outcome(null, batch, 0, tables, null, null, null);
  }

  /** The batch is the replica's own, of the earlier primary. */
  public static Outcome ofStranded(long batch, List<Comparison> tables, List<String> notCompared) {
    return new Outcome(null, batch, 0, tables, null, null, notCompared);
  }

  public Outcome withRowsKeptIn(String table) {
    return new Outcome(error, batch, count, tables, objects, table, notCompared);
  }

  public static Outcome ofObjects(long batch, @Nullable List<ObjectDifference> objects) {
    return new Outcome(null, batch, 0, List.of(), objects, null, null);
  }

  public static Outcome failed(String error) {
    return new Outcome(error, 0, 0, List.of(), null, null, null);
  }
}
