package dev.pgwarren.publisher.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TextForm;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Message.Read;
import dev.pgwarren.common.wire.RangeSql;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The SQL for one request about a table. What an applier sends becomes a quoted name or a constant.
 *
 * @param identities from {@link ChangedRows}, if the request is for those
 * @param version the primary's major version
 * @param asOwner it runs as the table's owner, who may not call pgwarren's functions
 */
public record TableQuery(
    TableDefinition table, Read.OfTable request, String identities, int version, boolean asOwner) {
  private static final long FIRST_USER_TYPE = 16384;

  // Each identity that has changed, with the rows that have it now, or with none.
  private static final String CHANGED =
      """
      SELECT %s, found.*
      FROM (%s %s) changed (identity)
        LEFT JOIN (SELECT true, %s FROM ONLY %s) found (present, %s) ON %s
      """;

  // An update that changes no value is not logged, yet it can move its row to another block.
  private static final String MOVED =
      "UNION SELECT %s FROM ONLY %s WHERE age(xmin) BETWEEN 0 AND (%s)";

  /** Whether pg_catalog's operators can find each row by this column. */
  public static boolean comparable(Column column) {
    return column.typeId() < FIRST_USER_TYPE
        && column.notNull()
        && column.stored()
        && !column.keptAsText();
  }

  /** An applier gets only what the catalog shows it, which leaves out the excluded columns. */
  public static boolean allowed(TableDefinition table, Read.OfTable request) {
    List<String> published = table.storedNames();
    if (!published.containsAll(request.columns())) {
      return false;
    } else if (request instanceof Read.Rows rows) {
      Message.Ranges ranges = rows.ranges();
      Division.Slice slice = rows.slice();
      KeyRange keys = slice == null ? null : slice.keys();
      return (keys == null || allowed(table, keys))
          && (ranges == null || (ranges.count() > 0 && published.containsAll(ranges.key())))
          && (slice == null || slice.column() == 0 || table.column(slice.column()).isPresent());
    } else if (request instanceof Read.Changes changes) {
      List<List<String>> identity = changes.changed().identity();
      return !identity.isEmpty()
          && identity.stream()
              .allMatch(names -> !names.isEmpty() && changes.columns().contains(names.get(0)));
    }
    return !(request instanceof Read.RangeEnd end) || allowed(table, end.keys());
  }

  // The constants and operators of a user's type could run its code.
  private static boolean allowed(TableDefinition table, KeyRange keys) {
    return !keys.columns().isEmpty()
        && table.storedNames().containsAll(keys.columns())
        && (keys.bytewise()
            || keys.columns().stream()
                .allMatch(name -> table.column(name).orElseThrow().typeId() < FIRST_USER_TYPE));
  }

  Message.@Nullable Ranges ranges() {
    return request instanceof Read.Rows rows ? rows.ranges() : null;
  }

  boolean binary() {
    return request instanceof Read.Rows rows && rows.binary();
  }

  boolean checksums() {
    Message.Ranges ranges = ranges();
    return ranges != null && ranges.only() == null;
  }

  /** Whether it is about some of the table's rows only. */
  boolean partial() {
    Message.Ranges ranges = ranges();
    List<Integer> only = ranges == null ? null : ranges.only();
    return !(request instanceof Read.Rows rows)
        || rows.slice() != null
        || (ranges != null && only != null && only.stream().distinct().count() != ranges.count());
  }

  boolean hasGenerated() {
    return table.columns().stream()
        .anyMatch(c -> c.generated() != null && request.columns().contains(c.name()));
  }

  /** COPY plans nothing for a table by its name, but gives no generated column that way. */
  boolean plain() {
    return !partial() && !checksums() && !hasGenerated() && !request.columns().isEmpty();
  }

  /** What follows COPY, if it is {@link #plain}. */
  String whole() {
    return table.name().sql() + " (" + Sql.names(request.columns()) + ")";
  }

  /** What follows COPY, to count the rows. */
  String narrowest() {
    return table.name().sql()
        + table.columns().stream()
            .filter(column -> column.generated() == null)
            .min(Comparator.comparing(column -> !table.key().contains(column.number())))
            .map(column -> " (" + Sql.name(column.name()) + ")")
            .orElse("");
  }

  /** Statements that must run first, as the publisher. */
  List<String> preparation() {
    List<String> statements = new ArrayList<>();
    if (asOwner && request instanceof Read.Changes changes) {
      Message.Changed changed = changes.changed();
      statements.add("CREATE TEMP TABLE pgwarren_changed AS " + identities);
      String moved = changed.movedSince();
      if (moved != null) {
        statements.add("CREATE TEMP TABLE pgwarren_age AS " + age(moved));
      }
    }
    return statements;
  }

  String select() {
    Message.Ranges ranges = ranges();
    if (request instanceof Read.RangeEnd end) {
      return end.keys().endQuery(table.name().sql(), end.end());
    } else if (request instanceof Read.Changes changes) {
      return changed(changes.changed());
    } else if (ranges != null && checksums()) {
      return RangeSql.checksums(table.name().sql(), request.columns(), ranges, slice());
    }
    return "SELECT %s FROM ONLY %s WHERE %s AND %s"
        .formatted(
            Sql.names(request.columns()),
            table.name().sql(),
            slice(),
            ranges == null ? "true" : RangeSql.within(ranges, requireNonNull(ranges.only())));
  }

  /** A query for the rows that it may send, as far as that is cheap to say. */
  String candidates() {
    return request instanceof Read.Changes
        ? "("
            + select()
            + ") candidates (pgwarren_identity, pgwarren_present, "
            + Sql.names(request.columns())
            + ") WHERE true"
        : "ONLY " + table.name().sql() + " WHERE " + slice();
  }

  private String slice() {
    Division.Slice slice = request instanceof Read.Rows rows ? rows.slice() : null;
    if (slice == null) {
      return "true";
    }
    KeyRange keys = slice.keys();
    if (keys != null) {
      return keys.sql();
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
      if (!asOwner && identity.contains(name) && comparable(column)) {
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
        asOwner ? "TABLE pg_temp.pgwarren_changed" : identities,
        moved == null
            ? ""
            : MOVED.formatted(
                RangeSql.text(identity),
                table.name().sql(),
                asOwner ? "TABLE pg_temp.pgwarren_age" : age(moved)),
        Sql.names(request.columns()),
        table.name().sql(),
        Sql.names(aliases),
        join);
  }

  private static String age(String snapshot) {
    return "SELECT pgwarren.age_of_snapshot(" + Sql.literal(snapshot) + ")";
  }
}
