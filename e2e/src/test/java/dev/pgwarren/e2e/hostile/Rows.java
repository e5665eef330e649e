package dev.pgwarren.e2e.hostile;

import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.io.StringWriter;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.TreeSet;
import org.postgresql.PGConnection;

/**
 * The oracle: a schema's rows, read by {@code COPY}, which calls each type's output function and no
 * cast. A parent is read with its children and without, so the links between tables count too.
 *
 * @param byQuery the sorted rows of each query, whose text names the table and its columns
 */
record Rows(Map<String, List<String>> byQuery) {
  private static final String QUERIES =
      """
      SELECT format('SELECT %%s FROM %%s%%I.%%I',
        (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attname) FROM pg_attribute
         WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped), scope, nspname, relname)
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, unnest('{"ONLY ",""}'::text[]) scope
      WHERE nspname = '%s' AND CASE scope
        WHEN '' THEN relkind = 'p' OR relkind = 'r' AND c.oid IN (SELECT inhparent FROM pg_inherits)
        ELSE relkind = 'r' END
      """;

  static Rows read(Connection connection, String schema) throws SQLException {
    Map<String, List<String>> rows = new TreeMap<>();
    for (String query : Db.rows(connection, QUERIES.formatted(schema))) {
      StringWriter text = new StringWriter();
      try {
        connection
            .unwrap(PGConnection.class)
            .getCopyAPI()
            .copyOut("COPY (" + query + ") TO STDOUT", text);
      } catch (IOException e) {
        throw new AssertionError(e);
      }
      rows.put(query, text.toString().lines().sorted().toList());
    }
    return new Rows(rows);
  }

  long count() {
    return byQuery.values().stream().mapToLong(List::size).sum();
  }

  /** The first way in which the others are not these. */
  Optional<String> differenceOf(Rows others) {
    TreeSet<String> queries = new TreeSet<>(byQuery.keySet());
    queries.addAll(others.byQuery.keySet());
    for (String query : queries) {
      List<String> expected = byQuery.get(query);
      List<String> found = others.byQuery.get(query);
      if (expected == null || found == null) {
        return Optional.of((found == null ? "it lacks: " : "it alone has: ") + query);
      } else if (!expected.equals(found)) {
        return Optional.of(
            "%s%n  lacks %s%n  and has in excess %s"
                .formatted(query, surplus(expected, found), surplus(found, expected)));
      }
    }
    return Optional.empty();
  }

  private static List<String> surplus(List<String> here, List<String> there) {
    Map<String, Integer> unmatched = new HashMap<>();
    there.forEach(row -> unmatched.merge(row, 1, Integer::sum));
    return here.stream()
        .filter(row -> unmatched.merge(row, -1, Integer::sum) < 0)
        .limit(4)
        .map(row -> row.substring(0, Math.min(row.length(), 200)))
        .toList();
  }
}
