package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.postgres.session.TrustedSchemas;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Gives a function the search path that its body has on the primary. The path is set on the
 * function, as PostgreSQL ignores the session's while it builds an index.
 *
 * <p>A schema in which another role can put a look-alike stays off the path. Calls of its functions
 * get the schema's name in the body instead. The function's owner is no such other role, as it can
 * change the body anyway.
 */
final class SearchPaths {
  // Marks a path as the applier's.
  private static final String END = "pgwarren, pg_temp";
  private static final String OWNER =
      "SELECT pg_get_userbyid(proowner) FROM pg_proc WHERE oid = to_regprocedure(?)";
  // Whether it has the path already, or one that the user gave it.
  private static final String SETTLED =
      """
      SELECT true FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace, unnest(proconfig) setting
      WHERE nspname = ? AND proname = ? AND replace(oidvectortypes(proargtypes), 'public.', '') = replace(?, 'public.', '')
        AND starts_with(setting, 'search_path=') AND (setting NOT LIKE '%' || ? OR replace(substr(setting, 13), '"', '') = replace(?, '"', ''))
      """;
  private static final String PINNED =
      """
      SELECT DISTINCT p.oid::regprocedure::text FROM pgwarren.replica_definition d
        JOIN pg_namespace n ON nspname = definition #>> '{name,schema}'
        JOIN pg_proc p ON pronamespace = n.oid AND proname = definition #>> '{name,name}', unnest(proconfig) setting
      WHERE stream = ? AND starts_with(key, 'function:') AND setting LIKE 'search_path=%' || ? AND pg_has_role(proowner, 'USAGE')
      """;
  // A string, a comment, a qualified name or any other word; group 2 is a name that is called.
  private static final Pattern TOKEN =
      Pattern.compile(
          "(?isU)E'(?:[^'\\\\]++|\\\\.|'')*+'|'[^']*+'|(\\$\\w*\\$).*?\\1|--[^\\n]*+|/\\*.*?\\*/"
              + "|\\.\\s*(?:\\w++|\"[^\"]*+\")|(\\w++|\"[^\"]*+\")(?=\\s*\\()|\\w++|\"[^\"]*+\"");
  private static final Pattern BODY = Pattern.compile("(?s)(.*?\nAS (\\$\\w*\\$))(.*)(\\2\\s*)");

  private SearchPaths() {}

  /** The statement that does it, unless it is done. */
  static List<String> pin(Session session, Definition.Function function) throws SQLException {
    Definition.Body body = requireNonNull(function.body());
    String owner =
        session
            .first(
                OWNER,
                row -> row.getString(1),
                function.name().sql() + "(" + function.arguments() + ")")
            .orElse(null);
    List<String> safe = TrustedSchemas.among(session, body.searchPath(), owner);
    String path =
        "pg_catalog, "
            + safe.stream().map(schema -> Sql.name(schema) + ", ").collect(joining())
            + END;
    TableName name = function.name();
    if (session.holds(SETTLED, name.schema(), name.name(), function.arguments(), END, path)) {
      return List.of();
    }
    Map<String, String> calls = new HashMap<>(body.calls());
    calls.values().removeAll(safe);
    String qualified = qualify(function.statement(), calls);
    return List.of(
        (qualified.equals(function.statement()) ? "" : qualified.strip() + ";\n")
            + "ALTER FUNCTION %s(%s) SET search_path = %s"
                .formatted(name.sql(), function.arguments(), path));
  }

  /** Gives the stream's functions back to their callers' search path. */
  static void unpin(Session session, String stream) throws SQLException {
    for (String function : session.texts(PINNED, stream, END)) {
      session.execute("ALTER FUNCTION " + function + " RESET search_path");
    }
  }

  /** Puts a schema before each call of these functions. */
  static String qualify(String statement, Map<String, String> schemas) {
    Matcher parts = BODY.matcher(statement);
    if (!parts.matches()) {
      return statement;
    }
    String body =
        TOKEN
            .matcher(parts.group(3))
            .replaceAll(
                token -> {
                  String called = requireNonNullElse(token.group(2), "");
                  String schema =
                      schemas.get(
                          called.startsWith("\"")
                              ? called.replace("\"", "")
                              : called.toLowerCase(Locale.ROOT));
                  return Matcher.quoteReplacement(
                      (schema == null ? "" : Sql.name(schema) + ".") + token.group());
                });
    return parts.group(1) + body + parts.group(4);
  }
}
