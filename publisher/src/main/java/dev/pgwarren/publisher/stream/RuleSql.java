package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TextForm;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A rule as SQL: over rows from the log, and over the tables themselves. Both see the same row. */
record RuleSql(List<Parameter> parameters) {
  /**
   * A query for the number of each row that meets the condition, the number of the stream or 0 for
   * all, and the values that are set. It takes an array for each input, at least one, and then, if
   * it {@link #varies}, one for each parameter.
   *
   * @param prepared if not, it is over no rows
   */
  String overArrays(ShapedTable table, boolean withSet, boolean prepared) {
    String array = prepared ? "?::text[]" : "NULL::text[]";
    IntFunction<String> value =
        i -> TextForm.input("pgwarren_value_" + i, parameters.get(i).type());
    List<String> inputs = new ArrayList<>();
    for (ShapedTable.Input input : table.inputs()) {
      inputs.add(
          "(%s)%s AS %s"
              .formatted(
                  TextForm.input("pgwarren_input_" + inputs.size(), input.type()),
                  input.collation() == null ? "" : " COLLATE " + input.collation(),
                  Sql.name(input.name())));
    }
    boolean varies = varies(table, withSet);
    Expression where = table.where();
    return "SELECT pgwarren_input::int AS n, %s AS stream%s FROM %s, LATERAL (SELECT %s) %s%s WHERE %s"
        .formatted(
            varies ? "pgwarren_value::int" : "0",
            withSet
                ? table.set().values().stream()
                    .map(set -> ", " + set.sql(parameters, value, prepared))
                    .collect(joining())
                : "",
            unnest("pgwarren_input", Math.max(1, inputs.size()), array),
            String.join(", ", inputs),
            Sql.name(table.alias()),
            varies ? ", " + unnest("pgwarren_value", parameters.size(), array) : "",
            where == null ? "true" : where.sql(parameters, value, prepared));
  }

  /** Whether the entry's streams can differ in this. */
  boolean varies(ShapedTable table, boolean withSet) {
    return (withSet ? table.expressions() : Stream.ofNullable(table.where()))
        .anyMatch(expression -> expression.uses(parameters));
  }

  /** The stream's rows of a table, in a transaction that has had {@link #bind}. */
  String shaped(ShapedTable table) {
    List<String> columns = new ArrayList<>();
    for (Column column : table.shown()) {
      Expression set = table.set().get(column.name());
      String value =
          set == null ? Sql.name(column.name()) : set.sql(parameters, this::bound, false);
      columns.add(
          (column.keptAsText() ? Queries.text(value) : value) + " AS " + Sql.name(column.name()));
    }
    return kept(table, String.join(", ", columns));
  }

  /** Gives the transaction one stream's values, and the key of its masks. */
  static void bind(Session session, Shape shape, Row values) throws SQLException {
    session.update(
        "SELECT set_config('pgwarren.value_' || n - 1, coalesce('v' || value, ''), true) FROM unnest(?::text[]) WITH ORDINALITY v (value, n)",
        (Object) values.values().toArray(String[]::new));
    session.update(
        "SELECT set_config('pgwarren.mask_key', ?, true)", requireNonNullElse(shape.maskKey(), ""));
  }

  /** All of the primary's rows, hidden ones too, as text in the order of a source row. */
  static String unshaped(ShapedTable table) {
    return "SELECT %s FROM %s"
        .formatted(
            table.columns().stream()
                .map(Sql::name)
                .map(name -> Queries.text(name) + " AS " + name)
                .collect(joining(", ")),
            source(table));
  }

  /** The same for the rows that have one of these keys in some columns. */
  static String unshaped(
      ShapedTable table, List<String> columns, List<String> types, Collection<Row> keys) {
    List<String> arrays = new ArrayList<>();
    List<String> names = new ArrayList<>();
    List<String> values = new ArrayList<>();
    for (int i = 0; i < columns.size(); i++) {
      int place = i;
      arrays.add(Queries.array(keys.stream().<@Nullable String>map(key -> key.get(place))));
      names.add("k" + i);
      values.add(TextForm.input("k" + i, types.get(i)));
    }
    return "%s WHERE (%s) IN (SELECT %s FROM unnest(%s) keys (%s))"
        .formatted(
            unshaped(table),
            Sql.names(columns),
            String.join(", ", values),
            String.join(", ", arrays),
            String.join(", ", names));
  }

  private String kept(ShapedTable table, String columns) {
    Expression where = table.where();
    ShapedTable.Link link = table.follow();
    return "SELECT %s FROM %s WHERE %s%s"
        .formatted(
            columns,
            source(table),
            where == null ? "true" : where.sql(parameters, this::bound, false),
            link == null
                ? ""
                : " AND (%s) IN (%s)"
                    .formatted(
                        Sql.names(link.columns()),
                        kept(link.parent(), Sql.names(link.parentColumns()))));
  }

  private static String source(ShapedTable table) {
    return (table.leaves().isEmpty() ? List.of(table.source()) : table.leaves())
        .stream()
            .map(leaf -> "SELECT " + Sql.names(table.columns()) + " FROM ONLY " + leaf.name().sql())
            .collect(joining(" UNION ALL ", "(", ") " + Sql.name(table.alias())));
  }

  private String bound(int parameter) {
    return "SELECT "
        + TextForm.input(
            "substr(nullif(current_setting('pgwarren.value_" + parameter + "'), ''), 2)",
            parameters.get(parameter).type());
  }

  private static String unnest(String name, int arrays, String array) {
    return "unnest(%s) WITH ORDINALITY %ss (%s, %2$s)"
        .formatted(
            String.join(", ", Collections.nCopies(arrays, array)),
            name,
            IntStream.range(0, arrays).mapToObj(i -> name + "_" + i).collect(joining(", ")));
  }
}
