package dev.pgwarren.applier.plan;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Survey;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Decides how the background comparison cuts tables, so that one snapshot has some tenths of a
 * second of work.
 *
 * @param rate the publisher's {@code copy-rate}, or 0
 */
public record RangePlanner(long rate) {
  /** The most tables that one snapshot takes. */
  public static final int TABLES = 32;

  private static final long BYTES = 16 << 20;
  private static final long FEWEST_BYTES = 256 << 10;
  private static final long ROWS = 50_000;
  // Without an index, each range costs a scan, though a far quicker one than the comparison.
  private static final int MOST_SCANS = 16;
  private static final int MOST_COLUMNS = 3;
  // Every server puts these in the same order, by operators that are no user's.
  private static final Set<String> ORDERED =
      Set.of(
          "smallint",
          "integer",
          "bigint",
          "numeric",
          "uuid",
          "date",
          "timestamp with time zone",
          "timestamp without time zone");
  private static final Set<String> COLLATED = Set.of("text", "character varying", "character");
  // Their values can be long, so they serve only where an index limits that.
  private static final Set<String> UNBOUNDED = Set.of("bytea");

  /**
   * The columns by which a replica can pick rows.
   *
   * @param ordered those that it holds as the primary's type, or as one with the same order
   * @param textual those whose values have the same text as on the primary
   */
  public record Columns(Set<String> ordered, Set<String> textual) {}

  /**
   * The order in which a table is taken.
   *
   * @param collated whether it rests on a collation, which two servers may disagree on
   * @param name changes if an earlier place in it may mean something else
   */
  public record Order(KeyRange all, boolean collated, String name) {
    public KeyRange from(VerifyState.@Nullable Place place) {
      List<String> key = place != null && place.order().equals(name) ? place.key() : null;
      return new KeyRange(all.columns(), all.bytewise(), all.nullable(), key, null);
    }
  }

  /** How many snapshots the table is worth. */
  public double cost(Survey.Size size) {
    long bytes = rate == 0 ? BYTES : Math.max(FEWEST_BYTES, Math.min(BYTES, rate));
    return Math.max((double) size.bytes() / (double) bytes, (double) size.likelyRows() / ROWS);
  }

  /** How many of these tables share a snapshot. The first always gets it. */
  public int share(List<Survey.Size> sizes) {
    double total = 0;
    int count = 0;
    for (Survey.Size size : sizes) {
      total += cost(size);
      if (count == TABLES || (count > 0 && total > 1)) {
        break;
      }
      count++;
    }
    return count;
  }

  /** How to find the end of the next range; null if the rest of the table makes one. */
  public KeyRange.@Nullable End end(Survey.Size size, boolean indexed) {
    double cost = cost(size);
    if (cost <= 1) {
      return null;
    }
    double rows = (double) size.likelyRows();
    return indexed
        ? new KeyRange.End((long) Math.ceil(rows / cost), 100)
        : new KeyRange.End(
            (long) Math.ceil(rows / Math.min(cost, MOST_SCANS)), Math.min(100, 100 * ROWS / rows));
  }

  /** Null if no column will do. With {@code bytewise}, it does without collations. */
  public static @Nullable Order order(TableDefinition table, Columns usable, boolean bytewise) {
    Predicate<Column> small =
        column -> usable.ordered().contains(column.name()) && ORDERED.contains(type(column));
    Predicate<Column> collated = column -> COLLATED.contains(type(column));
    Predicate<Column> indexable =
        small.or(
            column ->
                usable.ordered().contains(column.name())
                    && (collated.test(column) || UNBOUNDED.contains(type(column))));
    Predicate<Column> textual =
        column -> usable.textual().contains(column.name()) && !column.namesObjects();

    // By the key where that can be, so that a changed row is in the same range on both sides.
    List<Column> key = columns(table, table.key());
    List<Column> chosen = key.stream().takeWhile(indexable).toList();
    if (chosen.isEmpty() && key.stream().noneMatch(textual)) {
      chosen =
          columns(table, KeyRange.leadingColumns(table)).stream()
              .filter(indexable)
              .limit(1)
              .toList();
      chosen = chosen.isEmpty() ? some(table.columns(), small) : chosen;
    }
    boolean byCollation = chosen.stream().anyMatch(collated);
    boolean asBytes = chosen.isEmpty() || (bytewise && byCollation);
    if (asBytes) {
      chosen = some(key.stream().anyMatch(textual) ? key : table.columns(), textual);
    }
    if (chosen.isEmpty()) {
      return null;
    }
    return new Order(
        new KeyRange(
            chosen.stream().map(Column::name).toList(),
            asBytes,
            !chosen.stream().allMatch(Column::notNull),
            null,
            null),
        byCollation && !asBytes,
        chosen.stream()
            .map(column -> column.number() + " " + column.typeAndCollation())
            .collect(joining(", ", asBytes ? "bytes of " : "", "")));
  }

  private static List<Column> columns(TableDefinition table, List<Integer> numbers) {
    return numbers.stream().flatMap(number -> table.column(number).stream()).toList();
  }

  private static List<Column> some(List<Column> columns, Predicate<Column> suitable) {
    return columns.stream().filter(suitable).limit(MOST_COLUMNS).toList();
  }

  private static String type(Column column) {
    return column.type().replaceFirst("\\(.*\\)", "");
  }
}
