package dev.pgwarren.publisher.control;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TextForm;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.RangeSql;
import dev.pgwarren.publisher.batch.Batch;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/**
 * The SQL for one request about a table. What an applier sends becomes a quoted name or a constant.
 *
 * @param at the batch of the reader's snapshot
 * @param version the primary's major version
 */
record TableQuery(TableDefinition table, Message.Read request, Batch at, int version) {
  private static final long FIRST_USER_TYPE = 16384;

  // Each identity that has changed, with the rows that have it now, or with none.
  private static final String CHANGED =
      """
      SELECT %1$s, found.*
      FROM (SELECT pgwarren.changed_rows(%2$d, %3$d, %4$d, %5$d, %6$s) %7$s) changed (identity)
        LEFT JOIN (SELECT true, %8$s FROM ONLY %9$s) found (present, %10$s) ON %11$s
      """;

  // An update that changes no value is not logged, yet it can move its row to another block.
  private static final String MOVED =
      "UNION SELECT %s FROM ONLY %s WHERE age(xmin) BETWEEN 0 AND (SELECT pgwarren.age_of_snapshot(%s))";

  /** Whether pg_catalog's operators can find each row by this column. */
  static boolean comparable(Column column) {
    return column.typeId() < FIRST_USER_TYPE
        && column.notNull()
        && column.stored()
        && !column.keptAsText();
  }

  /** An applier gets only what the catalog shows it, which leaves out the excluded columns. */
  static boolean allowed(TableDefinition table, Message.Read request) {
    List<String> published = table.storedNames();
    Message.Ranges ranges = request.ranges();
    Division.Slice slice = request.slice();
    Message.Changed changed = request.changed();
    return published.containsAll(request.columns())
        && (ranges == null || (ranges.count() > 0 && published.containsAll(ranges.key())))
        && (slice == null || slice.column() == 0 || table.column(slice.column()).isPresent())
        && (changed == null
            || (!changed.identity().isEmpty()
                && changed.identity().stream()
                    .allMatch(
                        names -> !names.isEmpty() && request.columns().contains(names.get(0)))));
  }

  /** What follows COPY. */
  String source() {
    Message.Ranges ranges = request.ranges();
    Message.Changed changed = request.changed();
    String columns = Sql.names(request.columns());
    if (changed != null) {
      return "(" + changed(changed) + ")";
    } else if (ranges != null && ranges.only() == null) {
      return "(" + RangeSql.checksums(table.name().sql(), request.columns(), ranges, slice()) + ")";
    }
    // COPY plans nothing for a table by its name, but gives no generated column that way.
    boolean plain =
        ranges == null
            && request.slice() == null
            && !request.columns().isEmpty()
            && table.columns().stream()
                .noneMatch(c -> c.generated() != null && request.columns().contains(c.name()));
    return plain
        ? table.name().sql() + " (" + columns + ")"
        : "(SELECT %s FROM ONLY %s WHERE %s AND %s)"
            .formatted(
                columns,
                table.name().sql(),
                slice(),
                ranges == null ? "true" : RangeSql.within(ranges, requireNonNull(ranges.only())));
  }

  /** A query for the rows that it may send, as far as that is cheap to say. */
  String candidates() {
    return request.changed() != null
        ? source()
            + " candidates (pgwarren_identity, pgwarren_present, "
            + Sql.names(request.columns())
            + ") WHERE true"
        : "ONLY " + table.name().sql() + " WHERE " + slice();
  }

  private String slice() {
    Division.Slice slice = request.slice();
    if (slice == null) {
      return "true";
    }
    String from = slice.from();
    String to = slice.to();
    if (slice.column() == 0) {
      return RangeSql.blocks(Long.parseLong(from), Long.parseLong(to), version);
    }
    String key = Sql.name(table.column(slice.column()).orElseThrow().name());
    return (from == null ? "true" : key + " >= " + Sql.literal(from))
        + (to == null ? "" : " AND " + key + " < " + Sql.literal(to));
  }

  private String changed(Message.Changed changed) {
    List<String> identity = changed.identity().stream().map(names -> names.get(0)).toList();
    List<String> aliases =
        IntStream.range(0, request.columns().size()).mapToObj(i -> "c" + i).toList();
    UnaryOperator<String> alias = name -> aliases.get(request.columns().indexOf(name));
    StringBuilder join =
        new StringBuilder(RangeSql.text(identity.stream().map(alias).toList()))
            .append(" = changed.identity");
    // The text decides. This only lets the key's index find the row.
    for (String name : table.keyNames()) {
      Column column = table.column(name).orElseThrow();
      if (identity.contains(name) && comparable(column)) {
        join.append(
            " AND %s = %s"
                .formatted(
                    alias.apply(name),
                    TextForm.input(
                        "pgwarren.field_value(changed.identity, %d)"
                            .formatted(identity.indexOf(name) + 1),
                        column.type())));
      }
    }
    String moved = changed.movedSince();
    return CHANGED.formatted(
        RangeSql.identity("changed.identity", changed.hashed()),
        table.id(),
        changed.since(),
        at.number(),
        at.size().changes(),
        Sql.literal(Json.write(changed.identity())),
        moved == null
            ? ""
            : MOVED.formatted(RangeSql.text(identity), table.name().sql(), Sql.literal(moved)),
        Sql.names(request.columns()),
        table.name().sql(),
        Sql.names(aliases),
        join);
  }
}
