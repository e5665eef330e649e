package dev.pgwarren.publisher.catalog;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the system catalogs say of a table beyond its definition.
 *
 * @param lastColumn the highest column number ever used
 * @param triggers changes when a capture trigger is touched; null if one is missing or off
 */
record TableFacts(
    long filenode,
    boolean unlogged,
    int lastColumn,
    @Nullable String triggers,
    String birth,
    Map<Integer, Attribute> columns) {

  /** {@code version} changes with any DDL on the column; {@code settings} are not replicated. */
  record Attribute(String version, int settings) {}
}
