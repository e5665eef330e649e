package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.Types;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A rule's expressions as a query on one row, in the replica's own SQL. A value that the replica
 * cannot hold is given as PostgreSQL's text, so that an expression can map it.
 *
 * @param inputs the primary's columns that the expressions name
 * @param plain the inputs that always go as text, since the replica would otherwise misread what
 *     they are compared with: it takes {@code 'NaN'} for 0
 * @param outputs the columns that it sets
 */
record RuleQuery(
    TableMapping mapping,
    List<FlatTable.Field> inputs,
    BitSet plain,
    List<FlatTable.Field> outputs) {
  private static final Pattern UNFIT_LITERAL =
      Pattern.compile("'[-+]?(nan|infinity)'|\\d bc'|'\\d{5,}-\\d\\d-");

  static RuleQuery of(
      Dialect dialect, TableMapping mapping, Types types, List<FlatTable.Field> outputs) {
    List<String> expressions = expressions(mapping);
    List<FlatTable.Field> inputs = new ArrayList<>();
    BitSet plain = new BitSet();
    for (Column column : mapping.source().columns()) {
      List<String> naming =
          expressions.stream()
              .filter(
                  text ->
                      mentions(text, column.name()) || mentions(text, dialect.name(column.name())))
              .toList();
      if (column.stored() && !naming.isEmpty()) {
        ValueType type = types.of(column);
        plain.set(
            inputs.size(),
            dialect.coercesText()
                && mayNotFit(type)
                && naming.stream().anyMatch(UNFIT_LITERAL.asPredicate()));
        inputs.add(new FlatTable.Field(column.number(), column.name(), type, false));
      }
    }
    return new RuleQuery(mapping, inputs, plain, outputs);
  }

  /**
   * Whether the types of the columns can decide a result, as they can beside a number or a time.
   */
  static boolean needsTypes(TableMapping mapping) {
    return expressions(mapping).stream()
        .anyMatch(text -> text.matches("(?s).*(\\b\\d|'nan'|infinity').*"));
  }

  /** The inputs in {@code untyped} are taken as they are bound. */
  String sql(Dialect dialect, BitSet untyped) {
    Rule rule = mapping.rule();
    StringJoiner row = new StringJoiner(", ").setEmptyValue("1");
    for (int i = 0; i < inputs.size(); i++) {
      FlatTable.Field input = inputs.get(i);
      row.add(
          (untyped.get(i) ? "?" : dialect.parameter(input.type()))
              + " AS "
              + dialect.quote(input.name()));
    }
    // The new line ends any comment.
    return "SELECT 1%s FROM (SELECT %s) AS %s WHERE (%s\n)"
        .formatted(
            outputs.stream()
                .map(f -> ", " + dialect.readable("(" + rule.set().get(f.name()) + "\n)", f.type()))
                .collect(joining()),
            row,
            dialect.quote(mapping.source().name().name()),
            requireNonNullElse(rule.where(), "1 = 1"));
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
      link.texts(
          query.sql(link.dialect(), query.plain()) + " LIMIT 0", new Object[query.inputs().size()]);
    } catch (SQLException e) {
      if (link.dialect().classify(e) == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      throw mapping
          .wrongRule(Link.describe(e))
          .hint("write its expressions in the SQL of " + link.dialect().database().product());
    }
  }

  private static List<String> expressions(TableMapping mapping) {
    Rule rule = mapping.rule();
    return Stream.concat(Stream.ofNullable(rule.where()), rule.set().values().stream())
        .map(FlatTable::folded)
        .toList();
  }

  private static boolean mayNotFit(ValueType type) {
    return switch (type.kind()) {
      case DECIMAL, DOUBLE, DATE, TIMESTAMP -> true;
      default -> false;
    };
  }

  private static boolean mentions(String text, String name) {
    String folded = FlatTable.folded(name);
    return folded.matches("\\w+")
        ? Pattern.compile("\\b" + folded + "\\b").matcher(text).find()
        : text.replaceAll("[\"`]", "").contains(folded.replaceAll("[\"`]", ""));
  }
}
