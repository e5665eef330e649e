package dev.pgwarren.sandbox.compare;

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

/** Reads rows as text, under settings that are the same on every server. */
final class Rows implements AutoCloseable {
  private static final String SETTINGS =
      """
      SET search_path = public; SET TimeZone = 'UTC'; SET DateStyle = 'ISO, YMD';
      SET IntervalStyle = postgres; SET extra_float_digits = 3; SET bytea_output = hex;
      SET lc_monetary = 'C'; SET row_security = off; SET lock_timeout = '5s';
      SET max_parallel_workers_per_gather = 0; SET jit = off
      """;

  private static final String TABLES =
      """
      SELECT format('%I.%I', n.nspname, c.relname)
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relkind = 'r' AND n.nspname !~ '^(pg_|pgwarren(_|$)|information_schema$)'
      ORDER BY 1
      """;

  private static final String COLUMNS =
      """
      SELECT quote_ident(attname) FROM pg_attribute
      WHERE attrelid = ?::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum
      """;

  /** A row count and two sums over the rows' hashes: blind to order, but not to duplicates. */
  record Digest(long count, String sums) {}

  private final Connection connection;

  Rows(Db db) throws SQLException {
    connection = db.connect();
    try (Statement statement = connection.createStatement()) {
      statement.execute(SETTINGS);
    }
  }

  /** The tables that hold users' rows. A partitioned table appears as its partitions. */
  List<String> tables() throws SQLException {
    return strings(TABLES);
  }

  List<String> columns(String table) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(COLUMNS)) {
      statement.setString(1, table);
      return strings(statement.executeQuery());
    }
  }

  Digest digest(String query) throws SQLException {
    String[] parts =
        strings(
                """
                SELECT count(*) || ' ' || concat(sum(('x' || left(h, 16))::bit(64)::bigint), ' ',
                                                 sum(('x' || right(h, 16))::bit(64)::bigint))
                FROM (SELECT md5(convert_to(ROW(r.*)::text, 'UTF8')) h FROM (%s) r OFFSET 0) hashes
                """
                    .formatted(query))
            .get(0)
            .split(" ", 2);
    return new Digest(Long.parseLong(parts[0]), parts[1]);
  }

  /** Counts the copies of each row, which is named by its start and its hash. */
  Map<String, Integer> tally(String query) throws SQLException {
    Map<String, Integer> copies = new HashMap<>();
    strings(
            """
            SELECT CASE WHEN length(t) <= 300 THEN t
                        ELSE left(t, 300) || '... md5 ' || md5(convert_to(t, 'UTF8')) END
            FROM (SELECT ROW(r.*)::text t FROM (%s) r OFFSET 0) texts
            """
                .formatted(query))
        .forEach(row -> copies.merge(row, 1, Integer::sum));
    return copies;
  }

  @Override
  public void close() throws SQLException {
    connection.close();
  }

  private List<String> strings(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      return strings(statement.executeQuery(sql));
    }
  }

  private static List<String> strings(ResultSet result) throws SQLException {
    List<String> values = new ArrayList<>();
    while (result.next()) {
      values.add(result.getString(1));
    }
    return values;
  }
}
