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
 */
public record Rule(
    @Nullable TableName into, @Nullable String where, List<String> drop, Map<String, String> set) {}
