package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.Sql;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The rows of a table from one key up to, and not including, another. An absent end is open. Ranges
 * that follow one another hold every row, in whatever order a server puts the keys.
 *
 * @param columns those that make the key, which need not be unique
 * @param bytewise order by the first bytes of the columns' text, on which all servers agree, and
 *     not by their types' operators, which an index can serve. An end is then one value, in hex
 * @param nullable whether the first range also takes the rows with a NULL in some column
 */
public record KeyRange(
    List<String> columns,
    boolean bytewise,
    boolean nullable,
    @Nullable List<String> from,
    @Nullable List<String> to) {
  /** How much of a key's text counts in the bytewise order. */
  public static final int KEY_BYTES = 200;

  /**
   * Asks where a range of about so many rows ends.
   *
   * @param percent of the table's blocks to sample, where no index has the order; else 100
   */
  public record End(long rows, double percent) {}

  public KeyRange endingAt(@Nullable List<String> end) {
    return new KeyRange(columns, bytewise, nullable, from, end);
  }

  /** Whether one of the table's indexes finds these rows. */
  public boolean indexedIn(TableDefinition table) {
    return !bytewise
        && columns.stream()
            .limit(1)
            .flatMap(name -> table.column(name).stream())
            .anyMatch(first -> leadingColumns(table).contains(first.number()));
  }

  /** The numbers of the columns that lead the key, or a plain B-tree index over all rows. */
  public static List<Integer> leadingColumns(TableDefinition table) {
    List<Integer> leading = new ArrayList<>(table.key().stream().limit(1).toList());
    for (TablePart index : table.indexes()) {
      for (Column column : table.columns()) {
        String name = Pattern.quote(column.name()) + "|" + Pattern.quote(Sql.name(column.name()));
        if (index.definition().matches("(?s)\\s*USING btree \\((" + name + ")( DESC)?[,)].*")
            && !index.definition().contains(" WHERE ")) {
          leading.add(column.number());
        }
      }
    }
    return leading;
  }

  /** The condition that picks its rows in PostgreSQL. */
  public String sql() {
    String between =
        (from == null ? "true" : compare(">=", from))
            + (to == null ? "" : " AND " + compare("<", to));
    if (bytewise || !nullable) {
      return "(" + between + ")";
    }
    return from == null
        ? "((" + between + ") OR NOT (" + present() + "))"
        : "(" + between + " AND " + present() + ")";
  }

  /** A query for the end that is asked for, which gives no row if the table ends first. */
  public String endQuery(String table, End end) {
    boolean sampled = end.percent() < 100;
    String key = bytewise ? bytes() + " AS k" : Sql.names(columns);
    String text =
        bytewise
            ? "encode(k, 'hex')"
            : columns.stream()
                .map(name -> "encode(convert_to(concat(" + Sql.name(name) + "), 'UTF8'), 'hex')")
                .collect(joining(" || ',' || "));
    return "SELECT %s FROM (SELECT %s FROM ONLY %s%s WHERE %s AND %s ORDER BY %s OFFSET %s LIMIT 1) s"
        .formatted(
            text,
            key,
            table,
            sampled ? " TABLESAMPLE SYSTEM (" + end.percent() + ")" : "",
            from == null ? "true" : compare(">", from),
            bytewise ? "true" : present(),
            bytewise ? "1" : key,
            (long) (end.rows() * end.percent() / 100));
  }

  /** The range up to what {@link #endQuery} gave, in COPY's text format. */
  public KeyRange endingAsIn(String answer) {
    if (answer.isEmpty()) {
      return endingAt(null);
    }
    return endingAt(
        Stream.of(answer.strip().split(",", -1))
            .map(hex -> bytewise ? hex : new String(HexFormat.of().parseHex(hex), UTF_8))
            .toList());
  }

  private String compare(String operator, List<String> values) {
    return bytewise
        ? "%s %s decode(%s, 'hex')".formatted(bytes(), operator, Sql.literal(values.get(0)))
        : "(%s) %s (%s)"
            .formatted(
                Sql.names(columns),
                operator,
                values.stream().map(Sql::literal).collect(joining(", ")));
  }

  private String present() {
    return columns.stream().map(name -> Sql.name(name) + " IS NOT NULL").collect(joining(" AND "));
  }

  private String bytes() {
    return "substr(convert_to(concat(" + Sql.names(columns) + "), 'UTF8'), 1, " + KEY_BYTES + ")";
  }
}
