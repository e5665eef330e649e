package dev.pgwarren.applier.replica;

import dev.pgwarren.common.wire.KeyRange;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What counts in the comparison of one table.
 *
 * @param keys the range to compare, or null for every row
 * @param volatileColumns those that a rule sets to something else each time
 * @param skippedAs rows that {@code skip} set aside under these names of the table do not count
 * @param keepsReplaced whether a repair keeps the rows that it deletes or overwrites among the
 *     skipped rows
 */
public record ComparisonScope(
    @Nullable KeyRange keys,
    Set<String> volatileColumns,
    Set<String> skippedAs,
    boolean keepsReplaced) {
  /**
   * The {@code op} of a row that a repair has kept. Unlike a skipped row, it excuses no difference.
   */
  public static final String REPAIR = "repair";

  public static final String DELETED = "a repair deleted it";
  public static final String OVERWRITTEN = "a repair overwrote it";

  public static final ComparisonScope ALL = new ComparisonScope(null, Set.of(), Set.of(), false);
}
