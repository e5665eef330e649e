package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;

/**
 * Decides which constraints and indexes a stream shows: keys, foreign keys and plain indexes whose
 * text holds nothing but known words and the names of columns that leave. So no constant, function
 * or predicate gets out.
 */
record ShownParts(Map<Long, ShapedTable> tables, Catalog catalog) {
  private static final Set<String> WORDS =
      Set.of(
          "PRIMARY KEY UNIQUE NULLS NOT DISTINCT DEFERRABLE INITIALLY DEFERRED USING btree hash DESC FIRST LAST ( ) ,"
              .split(" ", -1));

  List<TablePart> of(ShapedTable table) {
    return table.source().parts().stream()
        .map(part -> part.target() == null ? index(table, part) : foreignKey(table, part))
        .flatMap(Optional::stream)
        .toList();
  }

  private static Optional<TablePart> index(ShapedTable table, TablePart part) {
    Set<Integer> columns = new TreeSet<>();
    List<String> tokens = withoutExtras(Expression.parse(part.definition()).tokens());
    String before = "";
    for (String token : tokens) {
      String name = Expression.name(token);
      // A column stands after a bracket or a comma, and a function before a bracket.
      if (name != null
          && (before.equals("(") || before.equals(","))
          && table.source().column(name).isPresent()) {
        columns.add(table.source().column(name).orElseThrow().number());
      } else if (!token.isBlank()
          && (!WORDS.contains(token) || (token.equals("(") && !columns.isEmpty()))) {
        return Optional.empty();
      }
      before = token.isBlank() ? before : token;
    }
    boolean key =
        part.kind() != TablePart.Kind.INDEX && columns.equals(Set.copyOf(table.source().key()));
    return !columns.isEmpty()
            && (key || names(table, List.copyOf(columns)).stream().allMatch(table::passes))
        ? Optional.of(
            new TablePart(
                part.id(),
                part.name(),
                part.kind(),
                String.join("", tokens).strip(),
                List.copyOf(columns),
                null))
        : Optional.empty();
  }

  // Included columns and storage parameters do not change what an index demands.
  private static List<String> withoutExtras(List<String> tokens) {
    List<String> rest = new ArrayList<>();
    boolean skipping = false;
    for (String token : tokens) {
      skipping |= token.equals("INCLUDE") || token.equals("WITH");
      if (!skipping) {
        rest.add(token);
      }
      skipping &= !token.equals(")");
    }
    return rest;
  }

  private Optional<TablePart> foreignKey(ShapedTable table, TablePart part) {
    TablePart.Target target = requireNonNull(part.target());
    ShapedTable parent = tables.get(target.table());
    ShapedTable.Link link = table.follow();
    if (parent == null || !((link != null && link.constraint() == part.id()) || whole(parent))) {
      return Optional.empty();
    }
    List<String> own = referringColumns(part);
    List<String> referred = names(parent, target.columns());
    boolean holds =
        own.size() == referred.size()
            && table.shownNames().containsAll(own)
            && parent.source().parts().stream()
                .filter(other -> other.target() == null && other.kind() != TablePart.Kind.INDEX)
                .flatMap(other -> index(parent, other).stream())
                .anyMatch(
                    unique -> Set.copyOf(unique.columns()).equals(Set.copyOf(target.columns())));
    for (int i = 0; holds && i < own.size(); i++) {
      Expression here = table.set().get(own.get(i));
      Expression there = parent.set().get(referred.get(i));
      holds =
          here == null || there == null
              ? here == null && there == null
              : here.sameAs(own.get(i), there, referred.get(i));
    }
    return holds ? Optional.of(part) : Optional.empty();
  }

  /** A foreign key's own columns, in the order of those that it refers to. */
  static List<String> referringColumns(TablePart foreignKey) {
    return Expression.parse(foreignKey.definition()).significant().stream()
        .dropWhile(token -> !token.equals("("))
        .takeWhile(token -> !token.equals(")"))
        .map(Expression::name)
        .filter(Objects::nonNull)
        .toList();
  }

  private boolean whole(ShapedTable table) {
    return table.where() == null
        && table.follow() == null
        && table.leaves().size()
            == catalog.all(TableDefinition.class).stream()
                .filter(
                    other ->
                        !other.partitioned() && catalog.lineage(other).contains(table.source()))
                .count();
  }

  // An excluded column has no name here, and so leaves in no stream.
  private static List<String> names(ShapedTable table, List<Integer> numbers) {
    return numbers.stream()
        .map(number -> table.source().column(number).map(Column::name).orElse(""))
        .toList();
  }
}
