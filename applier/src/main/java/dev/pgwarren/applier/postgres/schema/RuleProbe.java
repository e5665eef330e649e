package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.postgres.rules.RuleReads;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema.RuleTrial;
import dev.pgwarren.applier.rules.TargetSchema.Type;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Tries a rule on the replica, and finds the types of the columns that it sets. */
record RuleProbe(Session session, TableMapping mapping) {
  /** Runs inside a transaction. */
  RuleTrial run() throws SQLException {
    Map<String, Type> types = new TreeMap<>();
    RuleInputs inputs = RuleReads.of(session, mapping);
    try {
      Failure lacking = tryFilter();
      for (Map.Entry<String, String> set : mapping.rule().set().entrySet()) {
        types.put(set.getKey(), type(set.getKey(), set.getValue()));
      }
      return new RuleTrial(types, lacking, lacking != null, inputs);
    } catch (Failure e) {
      return new RuleTrial(types, e);
    }
  }

  // Returns the failure if it is for want of a table, and throws any other.
  private @Nullable Failure tryFilter() throws SQLException {
    String where = mapping.rule().where();
    try {
      if (where != null) {
        query("where", where, sql -> "true", sql -> sql);
      }
      return null;
    } catch (SQLException e) {
      if (SqlState.any(e, Set.of(SqlState.UNDEFINED_TABLE, SqlState.INVALID_SCHEMA_NAME))) {
        return wrong("where", e);
      }
      throw wrong("where", e);
    }
  }

  // The type common to the column and the expression, so that NULL or 0 keep the column's.
  private Type type(String name, String expression) throws SQLException {
    Type own = probe("set " + name, expression, sql -> sql, sql -> "(" + sql + " IS NULL)");
    if (mapping.source().column(name).isEmpty()) {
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

  private Type probe(
      String part, String expression, UnaryOperator<String> value, UnaryOperator<String> condition)
      throws SQLException {
    try {
      return query(part, expression, value, condition);
    } catch (SQLException e) {
      throw wrong(part, e);
    }
  }

  private Failure wrong(String part, SQLException e) throws SQLException {
    if (Faults.isTransient(e)) {
      throw e;
    }
    return mapping
        .wrongRule(part + ": " + Faults.describe(e))
        .hint("its columns are " + String.join(", ", mapping.source().storedNames()));
  }

  // As a condition, an expression can hold no aggregate and return no set.
  private Type query(
      String part, String expression, UnaryOperator<String> value, UnaryOperator<String> condition)
      throws SQLException {
    session.execute("SAVEPOINT rule");
    try {
      String sql = RuleSql.embed(expression);
      String row = RuleSql.row(mapping, column -> "NULL::" + column.type(), " LIMIT 0");
      return session.one(
          "SELECT format_type(t, -1), t::oid FROM pg_typeof((SELECT %s FROM %s WHERE %s)) t"
              .formatted(value.apply(sql), row, condition.apply(sql)),
          found -> new Type(found.getString(1), found.getLong(2)));
    } catch (IllegalArgumentException e) {
      throw mapping.wrongRule(part + ": " + e.getMessage());
    } finally {
      session.execute("ROLLBACK TO rule; RELEASE rule");
    }
  }
}
