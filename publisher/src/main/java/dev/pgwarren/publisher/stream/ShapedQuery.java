package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.RangeSql;
import java.util.Collection;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The SQL for one request about a stream's table. It reads nothing but the shaped rows, so whatever
 * an applier names or compares is a column as the stream shows it.
 */
record ShapedQuery(ShapedTable table, RuleSql rules) {
  private static final String ROWS = "shaped_rows";

  /** The rows of a slice, or their checksums. */
  String rows(Message.Read.Rows request) {
    Message.Ranges ranges = request.ranges();
    List<Integer> only = ranges == null ? null : ranges.only();
    return with(request.slice())
        + (ranges != null && only == null
            ? RangeSql.checksums(ROWS, request.columns(), ranges, "true")
            : "SELECT %s FROM %s WHERE %s"
                .formatted(
                    Sql.names(request.columns()),
                    ROWS,
                    ranges == null ? "true" : RangeSql.within(ranges, requireNonNull(only))));
  }

  String unknownChecksums(Message.Ranges ranges) {
    return with(null) + RangeSql.unknownChecksums(ROWS, ranges);
  }

  // A query's result cannot be sampled by blocks.
  String rangeEnd(Message.Read.RangeEnd request) {
    return open(request.keys().columns())
        + request.keys().endQuery(ROWS, new KeyRange.End(request.end().rows(), 100));
  }

  /** Each identity, with the rows that have it now, or with none. */
  String changes(Message.Read.Changes request, Collection<@Nullable String> identities) {
    List<String> aliases =
        IntStream.range(0, request.columns().size()).mapToObj(i -> "c" + i).toList();
    List<String> identity =
        request.changed().identity().stream()
            .map(names -> aliases.get(request.columns().indexOf(names.get(0))))
            .toList();
    return with(null)
        + "SELECT %s, found.* FROM unnest(%s) changed (identity) LEFT JOIN (SELECT true, %s FROM %s) found (present, %s) ON %s = changed.identity"
            .formatted(
                RangeSql.identity("changed.identity", request.changed().hashed()),
                Queries.array(identities.stream()),
                Sql.names(request.columns()),
                ROWS,
                Sql.names(aliases),
                RangeSql.text(identity));
  }

  /**
   * The number of rows, and about their bytes on a replica's disk. Nothing that is set is computed.
   */
  String size() {
    return with(null)
        + "SELECT count(*) AS n, coalesce(sum(%d%s), 0) AS bytes FROM %s"
            .formatted(
                28 + 32 * table.set().size(),
                table.shownNames().stream()
                    .filter(table::passes)
                    .map(name -> " + coalesce(pg_column_size(" + Sql.name(name) + ")::bigint, 0)")
                    .collect(joining()),
                ROWS);
  }

  /** The size as text of the largest row whose stored size is over a limit. */
  String largestRow(Division.@Nullable Slice slice, int limit) {
    UnaryOperator<String> total =
        measure ->
            table.shownNames().stream()
                .map(name -> "coalesce(" + measure.formatted(Sql.name(name)) + "::bigint, 0)")
                .collect(joining(" + ", "0 + ", ""));
    return with(slice)
        + "SELECT coalesce(max(%s), 0) FROM %s WHERE %s > %d"
            .formatted(
                total.apply("octet_length(concat(%s))"),
                ROWS,
                total.apply("pg_column_size(%s)"),
                limit);
  }

  /**
   * Values of a column that are evenly spread over the rows: this many, and fewer than twice that.
   */
  String cuts(String column, int count) {
    return with(null)
        + """
        SELECT format('%%s', k) FROM (SELECT %1$s AS k, row_number() OVER (ORDER BY %1$s) AS n, count(*) OVER () AS total FROM %2$s) ranked
        WHERE (n - 1) %% greatest(1, total / %3$d) = 0 ORDER BY n"""
            .formatted(Sql.name(column), ROWS, count);
  }

  // The fence keeps what is asked of the rows from being tried on hidden ones, where it could fail.
  // Only the comparison of a slice goes below it, so that an index can serve that.
  private String with(Division.@Nullable Slice slice) {
    List<String> columns = List.of();
    String condition = "true";
    KeyRange keys = slice == null ? null : slice.keys();
    if (keys != null) {
      columns = keys.columns();
      condition = keys.sql();
    } else if (slice != null && slice.column() == 0) {
      // A table that is not divided by its key is one block.
      condition = String.valueOf("0".equals(slice.from()));
    } else if (slice != null) {
      columns =
          table.shown().stream()
              .filter(column -> column.number() == slice.column())
              .map(Column::name)
              .toList();
      String key = Sql.name(columns.get(0));
      condition =
          (slice.from() == null ? "true" : key + " >= " + Sql.literal(slice.from()))
              + (slice.to() == null ? "" : " AND " + key + " < " + Sql.literal(slice.to()));
    }
    return "WITH %s AS (SELECT * FROM (%s) shaped WHERE %s OFFSET 0) "
        .formatted(ROWS, shaped(columns), condition);
  }

  private String open(List<String> compared) {
    return "WITH %s AS (%s) ".formatted(ROWS, shaped(compared));
  }

  // To compare a column that is set would compute it for hidden rows too.
  private String shaped(List<String> compared) {
    return rules.shaped(table) + (compared.stream().allMatch(table::passes) ? "" : " OFFSET 0");
  }
}
