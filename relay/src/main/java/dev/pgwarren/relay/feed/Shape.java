package dev.pgwarren.relay.feed;

import java.util.List;

/**
 * A table as it was when a row was read or written.
 *
 * @param types the ids of the columns' types
 * @param parents the tables that it was a partition of, the nearest first
 * @param text whether its values were put for {@code values: debezium}
 */
record Shape(List<String> columns, List<Long> types, List<Long> parents, boolean text) {}
