package dev.pgwarren.e2e.relay;

import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;

/**
 * The oracle: a table's rows as {@code row_to_json} spells them. A value whose type has a cast to
 * json may come as its text, and must where the cast fails.
 */
record ExpectedTable(List<Row> rows) {
  /** The two spellings that a row's values may have. */
  record Row(Map<String, String> json, Map<String, String> text) {
    boolean allows(Map<String, String> found) {
      return found.keySet().equals(json.keySet())
          && found.entrySet().stream()
              .allMatch(
                  c ->
                      c.getValue().equals(json.get(c.getKey()))
                          || c.getValue().equals(text.get(c.getKey())));
    }
  }

  private static final String SESSION =
      """
      SET TimeZone = 'UTC'; SET IntervalStyle = postgres; SET extra_float_digits = 3; SET lc_monetary = 'C';
      CREATE FUNCTION pg_temp.json_or_text(value anyelement) RETURNS json LANGUAGE plpgsql STRICT
      AS 'BEGIN RETURN to_json(value); EXCEPTION WHEN OTHERS THEN RETURN to_json(concat(value)); END'
      """;

  // A partition's rows go by its parent's name, and a child's by its own.
  private static final String QUERIES =
      """
      SELECT nspname || '.' || relname, format('SELECT %s FROM %s %I.%I r',
        string_agg(format(CASE WHEN has_cast
          THEN 'pg_temp.json_or_text(r.%1$I) AS %1$I, CASE WHEN num_nulls(r.%1$I) = 0 THEN to_json(concat(r.%1$I)) END'
          ELSE 'to_json(r.%1$I) AS %1$I, NULL' END, attname), ', '),
        CASE relkind WHEN 'r' THEN 'ONLY' END, nspname, relname)
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        JOIN pg_attribute a ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped,
        LATERAL (
          WITH RECURSIVE reached (type) AS (
            SELECT a.atttypid UNION
            SELECT part FROM reached JOIN pg_type t ON t.oid = type,
              unnest(ARRAY[typbasetype, typelem] || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid)) part)
          SELECT EXISTS (SELECT FROM reached JOIN pg_cast k ON castsource = type
            WHERE casttarget = 'json'::regtype AND k.oid >= 16384)) k (has_cast)
      WHERE relkind IN ('r', 'p') AND nspname || '.' || relname ~ ? AND NOT EXISTS (
        SELECT FROM pg_partition_ancestors(c.oid) p JOIN pg_class up ON up.oid = p.relid
        WHERE up.oid <> c.oid AND up.relnamespace = c.relnamespace)
      GROUP BY nspname, relname, relkind
      """;

  /** By name, the tables whose schema, a dot and name match the regular expression. */
  static Map<String, ExpectedTable> read(Db db, String regex) {
    try (Connection connection = db.connect();
        Statement statement = connection.createStatement();
        PreparedStatement queries = connection.prepareStatement(QUERIES)) {
      statement.setEscapeProcessing(false);
      statement.execute("SET jit = off; " + SESSION);
      queries.setString(1, "^(" + regex + ")$");
      Map<String, ExpectedTable> tables = new TreeMap<>();
      try (ResultSet each = queries.executeQuery()) {
        while (each.next()) {
          try (ResultSet rows = statement.executeQuery(each.getString(2))) {
            tables.put(each.getString(1), read(rows));
          }
        }
      }
      return tables;
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  private static ExpectedTable read(ResultSet result) throws SQLException {
    List<Row> rows = new ArrayList<>();
    while (result.next()) {
      Row row = new Row(new TreeMap<>(), new TreeMap<>());
      for (int i = 1; i < result.getMetaData().getColumnCount(); i += 2) {
        String name = result.getMetaData().getColumnLabel(i);
        row.json().put(name, FeedMessage.parse(Objects.toString(result.getString(i))).toString());
        if (result.getString(i + 1) != null) {
          row.text().put(name, FeedMessage.parse(result.getString(i + 1)).toString());
        }
      }
      rows.add(row);
    }
    return new ExpectedTable(rows);
  }

  Optional<String> differenceOf(List<Map<String, String>> found) {
    Map<Map<String, String>, Integer> unmatched = new HashMap<>();
    found.forEach(row -> unmatched.merge(row, 1, Integer::sum));
    List<Row> lacking = new ArrayList<>();
    for (Row row : rows) {
      if (!take(unmatched, row.json())) {
        lacking.add(row);
      }
    }
    lacking.removeIf(
        row ->
            !row.text().isEmpty()
                && unmatched.keySet().stream()
                    .filter(row::allows)
                    .findAny()
                    .map(match -> take(unmatched, match))
                    .orElse(false));
    return lacking.isEmpty() && unmatched.isEmpty()
        ? Optional.empty()
        : Optional.of(
            "lacks %d rows, such as %.600s%n  and has %d in excess, such as %.600s"
                .formatted(
                    lacking.size(),
                    lacking.stream().limit(4).map(Row::json).toList(),
                    unmatched.size(),
                    unmatched.keySet().stream().limit(4).toList()));
  }

  private static boolean take(Map<Map<String, String>, Integer> counts, Map<String, String> row) {
    boolean there = counts.containsKey(row);
    counts.computeIfPresent(row, (same, count) -> count == 1 ? null : count - 1);
    return there;
  }
}
