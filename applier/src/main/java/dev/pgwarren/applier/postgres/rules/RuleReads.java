package dev.pgwarren.applier.postgres.rules;

import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.SqlNames;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Follows the names in a rule through the replica's views and functions. It only reads catalogs. A
 * name without a schema stands for every object of that name, as a function may set its own path.
 */
public final class RuleReads {
  private static final String RELATIONS =
      """
      WITH RECURSIVE found (id) AS (
        SELECT c.oid FROM unnest(?::text[], ?::text[]) wanted (schema, name)
          JOIN pg_class c ON lower(relname::text COLLATE "default") = name JOIN pg_namespace n ON n.oid = relnamespace
        WHERE coalesce(lower(nspname::text COLLATE "default") = schema, true) AND c.oid >= 16384
          AND relkind IN ('r', 'p', 'f', 'v', 'm') AND relpersistence <> 't' AND (schema IS NOT NULL OR nspname <> 'pgwarren')
        UNION SELECT inhrelid FROM found JOIN pg_inherits ON inhparent = id)
      SELECT nspname, relname, relkind = 'v', CASE WHEN relkind IN ('v', 'm') THEN pg_get_viewdef(id) END
      FROM found JOIN pg_class c ON c.oid = id JOIN pg_namespace n ON n.oid = relnamespace
      """;

  // Most functions are volatile only because nobody said otherwise, so a body counts for more.
  private static final String FUNCTIONS =
      """
      SELECT provolatile = 'v', CASE WHEN p.oid >= 16384 AND lanname IN ('sql', 'plpgsql') AND prokind = 'f'
        THEN coalesce(nullif(prosrc, ''), pg_get_functiondef(p.oid)) END
      FROM unnest(?::text[], ?::text[]) wanted (schema, name)
        JOIN pg_proc p ON lower(proname::text COLLATE "default") = name JOIN pg_namespace n ON n.oid = pronamespace
        JOIN pg_language l ON l.oid = prolang
      WHERE coalesce(lower(nspname::text COLLATE "default") = schema, true)
      """;

  private record Relation(TableName name, boolean view, @Nullable String query) {}

  private record Function(boolean declaredVolatile, @Nullable String body) {}

  private final Session session;
  private final Set<String> seen = new HashSet<>();
  private final Set<TableName> tables = new HashSet<>();
  private boolean clock;
  private boolean random;

  private RuleReads(Session session) {
    this.session = session;
  }

  public static RuleInputs of(Session session, TableMapping mapping) throws SQLException {
    return RuleInputs.find(
        mapping.rule(),
        expression -> {
          RuleReads reads = new RuleReads(session);
          reads.follow(expression);
          return new RuleInputs.Uses(reads.tables, reads.clock, reads.random);
        });
  }

  private void follow(@Nullable String sql) throws SQLException {
    if (sql == null || !seen.add(sql)) {
      return;
    }
    SqlNames names = SqlNames.in(sql);
    clock |= names.clock();
    if (!names.relations().isEmpty()) {
      for (Relation relation :
          session.list(
              RELATIONS,
              row ->
                  new Relation(
                      new TableName(row.getString(1), row.getString(2)),
                      row.getBoolean(3),
                      row.getString(4)),
              parameters(names.relations()))) {
        if (!relation.view()) {
          tables.add(relation.name());
        }
        follow(relation.query());
      }
    }
    if (!names.functions().isEmpty()) {
      for (Function function :
          session.list(
              FUNCTIONS,
              row -> new Function(row.getBoolean(1), row.getString(2)),
              parameters(names.functions()))) {
        random |= function.declaredVolatile() && function.body() == null;
        follow(function.body());
      }
    }
  }

  private static Object[] parameters(Set<SqlNames.Name> names) {
    return new Object[] {
      names.stream().map(SqlNames.Name::schema).toArray(String[]::new),
      names.stream().map(SqlNames.Name::name).toArray(String[]::new)
    };
  }
}
