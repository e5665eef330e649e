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
    if (only.stream().distinct().count() == ranges.count()) {
      return "true";
    }
    String list = only.stream().map(String::valueOf).collect(joining(","));
    return range(ranges) + " IN (SELECT pg_catalog.unnest('{" + list + "}'::int[]))";
  }

  /** A query for each range's number, row count and checksum, over the rows of a condition. */
  public static String checksums(
      String table, List<String> columns, Message.Ranges ranges, String condition) {
    return "SELECT %s, count(*), sum(%s) FROM ONLY %s WHERE %s GROUP BY 1"
        .formatted(
            range(ranges), hash(ranges, columns, 16) + "::bit(64)::bigint", table, condition);
  }

  /**
   * The condition that picks the rows from one block up to another, on a server of this version.
   */
  public static String blocks(long from, long to, int version) {
    // Before 14, a range of ctid is a scan of the whole table.
    return version >= 14
        ? "ctid >= '(" + from + ",0)' AND ctid < '(" + to + ",0)'"
        : """
        ctid = ANY (ARRAY(SELECT format('(%%s,%%s)', block, item)::tid FROM generate_series(%s, %s) block,
          generate_series(1, current_setting('block_size')::int / 28) item))"""
            .formatted(from, to - 1);
  }

  /** An identity as it travels, given the expression for its {@link #text}. */
  public static String identity(String text, boolean hashed) {
    return hashed ? "encode(sha256(convert_to(" + text + ", 'UTF8')), 'hex')" : text;
  }

  /**
   * Stands in for {@link #checksums} where the hash is not available. No checksum matches, so the
   * applier asks for every range, and that needs no hash.
   */
  public static String unknownChecksums(String table, Message.Ranges ranges) {
    return """
    SELECT n, CASE n WHEN 0 THEN (SELECT count(*) FROM ONLY %s) ELSE 0 END, 'unknown'
    FROM generate_series(0, %s) n"""
        .formatted(table, ranges.count() - 1);
  }

  private static String range(Message.Ranges ranges) {
    return hash(ranges, ranges.key(), 7) + "::bit(28)::int % " + ranges.count();
  }

  private static String hash(Message.Ranges ranges, List<String> columns, int digits) {
    String bytes = "convert_to(" + text(columns) + ", 'UTF8')";
    String hex = ranges.sha256() ? "encode(sha256(" + bytes + "), 'hex')" : "md5(" + bytes + ")";
    return "('x' || left(" + hex + ", " + digits + "))";
  }
}
