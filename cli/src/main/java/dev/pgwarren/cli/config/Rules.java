package dev.pgwarren.cli.config;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Secrets;
import dev.pgwarren.publisher.stream.StreamRule;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/**
 * Reads a replica's or a stream's {@code rules}. An empty value is refused, as it would let data
 * through.
 */
public final class Rules {
  private Rules() {}

  /** A variable in an expression may be a secret, such as a salt, and is kept out of errors. */
  static Map<TableName, Rule> read(Node node) {
    return read(node, entry -> rule(entry, Rules::secretSql));
  }

  static Map<TableName, StreamRule> ofStream(Node node) {
    return read(node, entry -> streamRule(entry, Rules::secretSql));
  }

  /** As {@link #asWritten}. */
  public static Map<TableName, StreamRule> ofStreamAsWritten(Node node) {
    return read(node, entry -> streamRule(entry, expression -> sql(expression.verbatim())));
  }

  static String secretSql(Node expression) {
    expression.variables().forEach(Secrets::add);
    return sql(expression);
  }

  /** For display: the variables in their expressions are not filled in. */
  public static Map<TableName, Rule> asWritten(Node node) {
    return read(node, entry -> rule(entry, expression -> sql(expression.verbatim())));
  }

  private static <R> Map<TableName, R> read(Node node, Function<Node, R> rule) {
    Map<TableName, R> rules = new LinkedHashMap<>();
    node.entries()
        .forEach(
            (key, entry) -> {
              TableName table = entry.locate(() -> TableName.parse(key));
              if (rules.put(table, rule.apply(entry)) != null) {
                throw entry.error("this is the second rule for " + table).hint("join the two");
              }
            });
    return Collections.unmodifiableMap(rules);
  }

  private static Rule rule(Node entry, Function<Node, String> sql) {
    return shaping(entry.allowKeys("into", "where", "keep", "drop", "set"), sql);
  }

  private static StreamRule streamRule(Node entry, Function<Node, String> sql) {
    Rule rule = shaping(entry.allowKeys("where", "keep", "drop", "set", "follow"), sql);
    if (entry.entries().isEmpty() || (entry.get("drop").isWritten() && rule.drop().isEmpty())) {
      throw entry
          .error("the rule or its drop is empty, and would hide nothing")
          .hint("check the indentation, or remove it");
    }
    Node follow = entry.get("follow");
    return new StreamRule(
        rule.where(),
        rule.keep(),
        rule.drop(),
        rule.set(),
        follow.isWritten() ? follow.as(ColumnName::identifier) : null);
  }

  private static List<String> columns(Node list) {
    return list.items().stream()
        .flatMap(item -> item.as(ColumnName::identifiers).stream())
        .distinct()
        .toList();
  }

  private static Rule shaping(Node entry, Function<Node, String> sql) {
    Node into = entry.get("into");
    Node where = entry.get("where");
    List<String> drop = columns(entry.get("drop"));
    Node keep = entry.get("keep");
    if (keep.isWritten() && columns(keep).isEmpty()) {
      throw keep.error("some column is needed");
    } else if (keep.isWritten() && !drop.isEmpty()) {
      throw keep.error("keep and drop do not go together")
          .hint("keep leaves out all that it does not name");
    }
    return new Rule(
        into.isWritten() ? into.as(TableName::parse) : null,
        where.isWritten() ? sql.apply(where) : null,
        drop,
        set(entry.get("set"), drop, sql),
        keep.isWritten() ? columns(keep) : null);
  }

  private static Map<String, String> set(Node node, List<String> drop, Function<Node, String> sql) {
    Map<String, String> set = new LinkedHashMap<>();
    node.entries()
        .forEach(
            (key, value) -> {
              if (!value.isPresent() && !value.isNullWord()) {
                throw value
                    .error("an expression is needed")
                    .hint("inside { }, put an expression that holds a comma in quotes");
              }
              String column = value.locate(() -> ColumnName.identifier(key));
              if (drop.contains(column)) {
                throw value.error("the column is both dropped and set").hint("keep one of the two");
              }
              if (set.put(column, value.isNullWord() ? "NULL" : sql.apply(value)) != null) {
                throw value.error("the column is set twice").hint("keep one of the two");
              }
            });
    return Collections.unmodifiableMap(set);
  }

  private static String sql(Node node) {
    String sql = node.text().strip();
    if (sql.isEmpty()) {
      throw node.error("the SQL is empty").hint("for SQL's empty string, write \"''\"");
    }
    return sql;
  }
}
