package dev.pgwarren.publisher.catalog;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the system catalogs say of a table beyond its definition.
 *
 * @param lastColumn the highest column number ever used
 * @param triggers changes when a capture trigger is touched; null if one is missing or off
 * @param byStatement whether it has statement triggers
 * @param linked whether it has those and is in an inheritance tree
 */
record TableFacts(
    long filenode,
    boolean unlogged,
    int lastColumn,
    @Nullable String triggers,
    boolean byStatement,
    boolean linked,
    String birth,
    Map<Integer, Attribute> columns) {

  /** {@code version} changes with any DDL on the column; {@code settings} are not replicated. */
  record Attribute(String version, int settings) {}

  TableFacts withColumns(Map<Integer, Attribute> others) {
    return new TableFacts(
        filenode, unlogged, lastColumn, triggers, byStatement, linked, birth, others);
  }
}
