package dev.pgwarren.applier.jdbc;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.flat.FlatTable;
import dev.pgwarren.applier.flat.Types;
import dev.pgwarren.applier.flat.ValueType;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.TableMapping;
import java.sql.SQLException;
import java.util.List;
import java.util.regex.Pattern;

/**
 * A rule's expressions as a query on one row, in the replica's own SQL. A value that the replica
 * cannot hold is given as PostgreSQL's text, so that an expression can map it.
 *
 * @param inputs the primary's columns that the expressions name
 * @param outputs the columns that it sets
 */
record RuleQuery(String sql, List<FlatTable.Field> inputs, List<FlatTable.Field> outputs) {
  static RuleQuery of(
      Dialect dialect, TableMapping mapping, Types types, List<FlatTable.Field> outputs) {
    Rule rule = mapping.rule();
    String text = FlatTable.folded(rule.where() + " " + String.join(" ", rule.set().values()));
    List<FlatTable.Field> inputs =
        mapping.source().columns().stream()
            .filter(column -> column.stored() && mentions(text, column.name()))
            .map(
                column ->
                    new FlatTable.Field(
                        column.number(), column.name(), types.of(column.type()), false))
            .toList();
    // The new line ends any comment.
    String sql =
        "SELECT 1%s FROM (SELECT %s) AS %s WHERE (%s\n)"
            .formatted(
                outputs.stream()
                    .map(
                        field ->
                            ", "
                                + dialect.readable(
                                    "(" + rule.set().get(field.name()) + "\n)", field.type()))
                    .collect(joining()),
                inputs.isEmpty()
                    ? "1"
                    : inputs.stream()
                        .map(field -> "? AS " + dialect.quote(field.name()))
                        .collect(joining(", ")),
                dialect.quote(mapping.source().name().name()),
                requireNonNullElse(rule.where(), "1 = 1"));
    return new RuleQuery(sql, inputs, outputs);
  }

  /** Throws a {@code Failure} if the replica does not understand the rule. */
  static void check(Link link, TableMapping mapping, Types types) throws SQLException {
    if (!mapping.computes()) {
      return;
    }
    RuleQuery query =
        of(
            link.dialect(),
            mapping,
            types,
            mapping.rule().set().keySet().stream()
                .map(name -> new FlatTable.Field(0, name, ValueType.of(ValueType.Kind.ANY), false))
                .toList());
    try {
      link.texts(query.sql() + " LIMIT 0", new Object[query.inputs().size()]);
    } catch (SQLException e) {
      if (link.dialect().classify(e) == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      throw mapping
          .wrongRule(Link.describe(e))
          .hint("write its expressions in the SQL of " + link.dialect().database().product());
    }
  }

  private static boolean mentions(String text, String name) {
    String folded = FlatTable.folded(name);
    return folded.matches("\\w+")
        ? Pattern.compile("\\b" + folded + "\\b").matcher(text).find()
        : text.replaceAll("[\"`]", "").contains(folded.replaceAll("[\"`]", ""));
  }
}
