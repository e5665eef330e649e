package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/**
 * Planning any query on a table inlines the SQL functions behind its indexes, which looks up the
 * names in their bodies. The session keeps the result, so one plan is made under the search path
 * that those bodies need, and no query ever runs under it.
 */
public final class IndexExpressions {
  // Inlining can evaluate a call, so a schema is left out if another role has put a candidate
  // there.
  private static final String PATH =
      """
      SELECT concat_ws(', ', 'pg_catalog', string_agg(quote_ident(nspname), ', ' ORDER BY place), 'pg_temp')
      FROM unnest(?::text[]) WITH ORDINALITY path (name, place) JOIN pg_namespace n ON nspname = name
      WHERE NOT EXISTS (
        SELECT FROM (
          SELECT proname, proowner FROM pg_proc WHERE pronamespace = n.oid
          UNION ALL SELECT oprname, oprowner FROM pg_operator WHERE oprnamespace = n.oid
          UNION ALL SELECT typname, typowner FROM pg_type WHERE typnamespace = n.oid AND typtype = 'd') o (word, owner)
        WHERE strpos(lower(?), lower(word)) > 0 AND NOT pg_has_role(owner, current_user, 'MEMBER') AND NOT EXISTS (
          SELECT FROM (SELECT relowner FROM pg_class WHERE oid = ?::oid
            UNION ALL SELECT proowner FROM pg_proc WHERE oid = ANY (?::oid[])) used (author)
          WHERE pg_has_role(owner, author, 'MEMBER')))
      """;

  private IndexExpressions() {}

  /** Inside a transaction. If it fails, a query that needs it reports the cause. */
  public static void load(TableAccess access, Catalog catalog, TableDefinition table)
      throws SQLException, IOException, InterruptedException {
    List<String> path = new ArrayList<>();
    List<Long> functions = new ArrayList<>();
    StringBuilder bodies = new StringBuilder();
    for (String key : catalog.withNeeds(table.needs())) {
      if (catalog.get(key) instanceof Definition.Function function) {
        Definition.Body body = function.body();
        path.addAll(body == null ? List.of() : body.searchPath());
        functions.add(function.id());
        bodies.append(function.statement());
      }
    }
    if (path.isEmpty()) {
      return;
    }
    Session session = access.session();
    String searchPath =
        session.text(
            PATH,
            path.stream().distinct().toArray(String[]::new),
            bodies.toString(),
            table.id(),
            functions.stream().mapToLong(id -> id).toArray());
    try {
      access.query(
          "SELECT FROM ONLY " + table.name().sql() + " LIMIT 0",
          searchPath,
          sql -> session.update(sql));
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
    }
  }
}
