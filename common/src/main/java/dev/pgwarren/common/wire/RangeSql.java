package dev.pgwarren.common.wire;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.table.Sql;
import java.util.List;

/**
 * The SQL that both sides of a comparison run, and which must agree across versions and encodings.
 */
public final class RangeSql {
  private RangeSql() {}

  /** A row's columns as one text. */
  public static String text(List<String> columns) {
    return "ROW(" + Sql.names(columns) + ")::text";
  }

  /** The condition that picks the rows of the listed ranges. */
  public static String within(Message.Ranges ranges, List<Integer> only) {
    String list = only.stream().map(String::valueOf).collect(joining(","));
    return range(ranges) + " IN (SELECT unnest('{" + list + "}'::int[]))";
  }

  /** A query for each range's number, row count and checksum. */
  public static String checksums(String table, List<String> columns, Message.Ranges ranges) {
    return "SELECT %s, count(*), sum(%s) FROM ONLY %s GROUP BY 1"
        .formatted(range(ranges), hash(columns, 16) + "::bit(64)::bigint", table);
  }

  private static String range(Message.Ranges ranges) {
    return hash(ranges.key(), 7) + "::bit(28)::int % " + ranges.count();
  }

  private static String hash(List<String> columns, int digits) {
    return "('x' || left(md5(convert_to(" + text(columns) + ", 'UTF8')), " + digits + "))";
  }
}
