package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One table of a stream, and how its rows come from the primary's.
 *
 * @param leaves the tables that hold its rows: itself or its partitions, which the stream does not
 *     show
 * @param alias what its expressions call the row
 * @param columns those that are read on the primary, in the order of a source {@link Row}
 * @param inputs those of them that its expressions read
 * @param shown the columns that leave, in the order of a shaped {@link Row}
 * @param signature changes whenever the same rows of the log could give other rows of the stream
 */
record ShapedTable(
    TableDefinition source,
    List<TableDefinition> leaves,
    String alias,
    List<String> columns,
    List<Input> inputs,
    @Nullable Expression where,
    Map<String, Expression> set,
    @Nullable Link follow,
    List<Column> shown,
    String signature) {

  /** A column in a type that is no domain, so that reading it runs no check. */
  record Input(String name, String type, @Nullable String collation) {}

  /**
   * A foreign key that is followed.
   *
   * @param types in which both sides' values can be read
   */
  record Link(
      ShapedTable parent,
      long constraint,
      List<String> columns,
      List<String> parentColumns,
      List<String> types) {}

  long id() {
    return source.id();
  }

  Stream<Expression> expressions() {
    return Stream.concat(Stream.ofNullable(where), set.values().stream());
  }

  /** The tables that it follows, the furthest first, and then itself. */
  List<ShapedTable> chain() {
    List<ShapedTable> chain =
        follow == null ? new ArrayList<>() : new ArrayList<>(follow.parent().chain());
    chain.add(this);
    return chain;
  }

  List<String> shownNames() {
    return shown.stream().map(Column::name).toList();
  }

  /** Whether the column leaves with the primary's values. */
  boolean passes(String column) {
    return !set.containsKey(column) && shownNames().contains(column);
  }

  /** A source row's values in some columns, spelled so that equal keys are. Null if one is NULL. */
  @Nullable Row key(Row row, List<String> names, List<String> types) {
    String[] key = new String[names.size()];
    for (int i = 0; i < key.length; i++) {
      String value = row.get(columns.indexOf(names.get(i)));
      if (value == null) {
        return null;
      }
      key[i] =
          switch (types.get(i)) {
            case "numeric" -> value.contains(".") ? value.replaceFirst("\\.?0*$", "") : value;
            case "bpchar" -> value.replaceFirst(" +\\z", "");
            default -> value;
          };
    }
    return Row.of(key);
  }
}
