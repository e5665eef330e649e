package dev.pgwarren.applier.policy;

import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How one table is shaped for one replica.
 *
 * @param into its name on the replica
 * @param where the SQL condition that a row must meet
 * @param drop the columns that are left out
 * @param set SQL expressions, by the column that each fills
 * @param keep the only columns to have, besides those that are set; null for all
 */
public record Rule(
    @Nullable TableName into,
    @Nullable String where,
    List<String> drop,
    Map<String, String> set,
    @Nullable List<String> keep) {
  public Rule(
      @Nullable TableName into,
      @Nullable String where,
      List<String> drop,
      Map<String, String> set) {
    this(into, where, drop, set, null);
  }

  /** The rule for a table with these columns: it drops those that it does not keep. */
  public Rule among(List<String> columns) {
    List<String> kept = keep;
    return kept == null
        ? this
        : new Rule(
            into,
            where,
            columns.stream()
                .filter(name -> !kept.contains(name) && !set.containsKey(name))
                .toList(),
            set,
            kept);
  }
}
