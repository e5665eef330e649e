package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.text.Nearest;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Tries a rule on the replica, and finds the types of the columns that it sets. */
final class RuleCheck {
  record Type(String name, long id) {}

  private final Session session;
  private final TableMapping choice;

  RuleCheck(Session session, TableMapping choice) {
    this.session = session;
    this.choice = choice;
  }

  /** Runs inside a transaction. Throws {@link Failure} for a wrong rule. */
  Map<String, Type> run(Catalog catalog) throws SQLException {
    TableDefinition table = choice.source();
    Rule rule = choice.rule();
    for (String name : rule.drop()) {
      if (table.column(name).isEmpty()) {
        throw wrong("drop names " + name + ", which is not a column")
            .hint(Nearest.didYouMean(name, table.storedNames()).orElse(null));
      } else if (table.keyNames().contains(name)) {
        throw wrong("drop names " + name + ", which is in the key")
            .hint("replicas find rows by their key");
      } else if (rule.set().containsKey(name)) {
        throw wrong(name + " is both dropped and set");
      }
    }
    for (TableDefinition level : catalog.lineage(table)) {
      Set<String> words =
          new HashSet<>(
              Arrays.asList(String.valueOf(level.partitionKey()).split("[(),\"\\s]+", -1)));
      for (String name :
          Stream.concat(rule.drop().stream(), rule.set().keySet().stream()).toList()) {
        if (level.partitioned() && words.contains(name)) {
          throw wrong(name + " is in the partition key, and cannot be dropped or set");
        }
      }
    }
    String where = rule.where();
    if (where != null) {
      probe("where", where, sql -> "true", sql -> sql);
    }
    Map<String, Type> types = new TreeMap<>();
    for (Map.Entry<String, String> set : rule.set().entrySet()) {
      types.put(set.getKey(), type(set.getKey(), set.getValue()));
    }
    return types;
  }

  // The type common to the column and the expression, so that NULL or 0 keep the column's.
  private Type type(String name, String expression) throws SQLException {
    Type own = probe("set " + name, expression, sql -> sql, sql -> "(" + sql + " IS NULL)");
    if (choice.source().column(name).isEmpty()) {
      return own;
    }
    try {
      return probe(
          name,
          expression,
          sql -> "CASE WHEN true THEN " + sql + " ELSE " + Sql.name(name) + " END",
          sql -> "true");
    } catch (Failure incompatible) {
      return own;
    }
  }

  // As a condition, an expression can hold no aggregate and return no set.
  private Type probe(
      String part, String expression, UnaryOperator<String> value, UnaryOperator<String> condition)
      throws SQLException {
    session.execute("SAVEPOINT rule");
    try {
      String sql = RuleSql.embed(expression);
      String row = RuleSql.row(choice, column -> "NULL", " LIMIT 0");
      return session.one(
          "SELECT format_type(t, -1), t::oid FROM pg_typeof((SELECT %s FROM %s WHERE %s)) t"
              .formatted(value.apply(sql), row, condition.apply(sql)),
          found -> new Type(found.getString(1), found.getLong(2)));
    } catch (IllegalArgumentException e) {
      throw wrong(part + ": " + e.getMessage());
    } catch (SQLException e) {
      if (Faults.isPassing(e)) {
        throw e;
      }
      throw wrong(part + ": " + Faults.describe(e))
          .hint("its columns are " + String.join(", ", choice.source().storedNames()));
    } finally {
      session.execute("ROLLBACK TO rule; RELEASE rule");
    }
  }

  private Failure wrong(String detail) {
    return Failure.usage("the rule for " + choice.ruleName() + " is wrong").detail(detail);
  }
}
