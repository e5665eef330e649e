package dev.pgwarren.cli.config;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Secrets;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Reads a replica's {@code rules}. An empty value is refused, as it would let data through. */
public final class Rules {
  private Rules() {}

  /** A variable in an expression may be a secret, such as a salt, and is kept out of errors. */
  static Map<TableName, Rule> read(Node node) {
    return read(
        node,
        expression -> {
          expression.variables().forEach(Secrets::add);
          return sql(expression);
        });
  }

  /** For display: the variables in their expressions are not filled in. */
  public static Map<TableName, Rule> asWritten(Node node) {
    return read(node, expression -> sql(expression.verbatim()));
  }

  private static Map<TableName, Rule> read(Node node, Function<Node, String> sql) {
    Map<TableName, Rule> rules = new LinkedHashMap<>();
    node.entries()
        .forEach(
            (key, entry) -> {
              TableName table = entry.locate(() -> TableName.parse(key));
              if (rules.put(table, rule(entry, sql)) != null) {
                throw entry.error("this is the second rule for " + table).hint("join the two");
              }
            });
    return Collections.unmodifiableMap(rules);
  }

  private static Rule rule(Node entry, Function<Node, String> sql) {
    entry.allowKeys("into", "where", "drop", "set");
    Node into = entry.get("into");
    Node where = entry.get("where");
    List<String> drop =
        entry.get("drop").items().stream()
            .flatMap(item -> item.as(ColumnName::identifiers).stream())
            .distinct()
            .toList();
    return new Rule(
        into.isWritten() ? into.as(TableName::parse) : null,
        where.isWritten() ? sql.apply(where) : null,
        drop,
        set(entry.get("set"), drop, sql));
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
