package dev.pgwarren.publisher.stream;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Tries a rule's expressions on no rows. A row is evaluated again when it changes, in each replay
 * and in each copy, so an expression that could give another answer then is refused.
 */
record RuleTrial(Session session) {
  private static final Set<String> NOT_OF_THE_ROW =
      words(
          "current_date current_time current_timestamp localtime localtimestamp current_user current_role session_user system_user current_schema current_catalog");
  private static final Pattern MOMENT =
      Pattern.compile("(?i)e?'\\s*(now|today|tomorrow|yesterday)\\b[^']*'");
  // These are only STABLE, for the sake of settings that every session pins.
  private static final Set<String> PINNED =
      words(
          "concat concat_ws format to_char to_date to_number money array_to_string convert_to convert_from quote_literal quote_nullable"
              + " to_json to_jsonb row_to_json array_to_json json_build_object json_build_array jsonb_build_object jsonb_build_array");
  private static final String FUNCTIONS =
      """
      SELECT string_agg(DISTINCT provolatile::text, ''), string_agg(concat(prosrc, to_jsonb(p) ->> 'prosqlbody'), ' ' ORDER BY p.oid)
      FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE nspname = ? AND proname = ? HAVING count(*) > 0
      """;

  /**
   * Returns the bodies of the user's functions that it calls.
   *
   * @throws Failure if its answer does not follow from the row alone
   */
  String requireRepeatable(Expression expression, List<ShapedTable.Input> inputs)
      throws SQLException {
    if (!expression.selfContained()) {
      throw Failure.usage("it is not a single, complete expression");
    }
    boolean aboutTime =
        Stream.concat(
                inputs.stream()
                    .filter(input -> expression.mentions(input.name()))
                    .map(ShapedTable.Input::type),
                expression.tokens().stream())
            .anyMatch(word -> word.matches("(?i)date|timestamptz|timetz|time(stamp)?( .*)?"));
    for (String token : expression.tokens()) {
      if (NOT_OF_THE_ROW.contains(token.toLowerCase(Locale.ROOT))
          || (aboutTime && MOMENT.matcher(token).matches())) {
        throw unrepeatable("uses " + token);
      }
    }
    StringBuilder bodies = new StringBuilder();
    for (Expression.Call call : expression.calls()) {
      Row found =
          session
              .first(FUNCTIONS, row -> Row.read(row, 1, 2), call.schema(), call.name())
              .orElse(null);
      if (found == null || call.mask()) {
        continue;
      }
      String kinds = String.valueOf(found.get(0));
      boolean builtIn = call.schema().equals("pg_catalog");
      boolean repeatable =
          builtIn
              ? !kinds.contains("v")
                  && (kinds.contains("i") || PINNED.contains(call.name()))
                  && !(call.name().equals("age") && call.oneArgument())
              : kinds.equals("i");
      if (!repeatable) {
        throw unrepeatable("calls " + call.name() + ", which is not IMMUTABLE");
      }
      bodies.append(builtIn ? "" : found.get(1));
    }
    return bodies.toString();
  }

  /** The types of a query's columns. It must give no row. */
  List<Long> types(String query, int columns) throws SQLException {
    List<String> names = IntStream.range(0, columns).mapToObj(i -> "c" + i).toList();
    return Queries.list(
            session,
            "SELECT ARRAY[%s]::bigint[] FROM (SELECT) one LEFT JOIN (%s) q (%s) ON true"
                .formatted(
                    names.stream()
                        .map(name -> "pg_typeof(" + name + ")::oid")
                        .collect(joining(", ")),
                    query,
                    String.join(", ", names)),
            row -> List.of((Long[]) row.getArray(1).getArray()))
        .get(0);
  }

  /**
   * The relations that a query names, found without planning it, which could run their owners'
   * code.
   */
  List<Long> relations(String query) throws SQLException {
    session.begin();
    try {
      session.execute("PREPARE pgwarren_trial AS " + query);
      session.execute("DEALLOCATE pgwarren_trial");
      Object locked =
          session
              .list(
                  "SELECT relation::bigint FROM pg_lock_status() WHERE pid = pg_backend_pid() AND locktype = 'relation'",
                  row -> row.getLong(1))
              .stream()
              .mapToLong(id -> id)
              .toArray();
      return session.list(
          "SELECT oid::bigint FROM pg_class WHERE oid = ANY (?::bigint[]::oid[]) AND relkind <> 'c'",
          row -> row.getLong(1),
          locked);
    } finally {
      session.rollback();
    }
  }

  static Failure unrepeatable(String cause) {
    return Failure.usage("it " + cause + ", and so may not give the same answer for the same row")
        .hint(
            "a rule may read only its own row; use follow for a parent's, and for-each for a list of values");
  }

  private static Set<String> words(String list) {
    return Set.of(list.split(" ", -1));
  }
}
