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
 */
public record ComparisonScope(
    @Nullable KeyRange keys, Set<String> volatileColumns, Set<String> skippedAs) {
  public static final ComparisonScope ALL = new ComparisonScope(null, Set.of(), Set.of());
}
