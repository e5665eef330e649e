package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Nearest;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** The tables to capture and the columns to leave out, stored where the event trigger sees them. */
public record Allowlist(TablePatterns tables, List<ColumnName> excluded) {
  static final String EXCLUSIONS =
      "unnest(?::text[], ?::text[], ?::text[]) e (schema_name, table_name, column_name)";

  /** The tables and sequences that a pattern could name. */
  public static List<TableName> candidates(Session session) throws SQLException {
    return session.list(
        """
        SELECT n.nspname, c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE c.relkind IN ('r', 'p', 'S') AND n.nspname NOT LIKE 'pg\\_%'
          AND n.nspname NOT IN ('information_schema', 'pgwarren')
        """,
        row -> new TableName(row.getString(1), row.getString(2)));
  }

  /**
   * The ids of the relations that patterns select. It runs the body of {@code selected_relations},
   * so that it needs no install and stores nothing.
   */
  public static long[] select(Session session, List<TablePatterns.Pattern> patterns)
      throws SQLException {
    String file = Component.CAPTURE.read("/triggers/selected_relations.sql");
    String body = file.substring(file.indexOf("$$") + 2, file.lastIndexOf("$$"));
    String query =
        "SELECT wanted.rel FROM (SELECT ?::json AS patterns, NULL::oid AS one) arguments, LATERAL (%s) wanted";
    return session.list(query.formatted(body), row -> row.getLong(1), Json.write(patterns)).stream()
        .mapToLong(Long::longValue)
        .toArray();
  }

  /** The values for {@link #EXCLUSIONS}. */
  Object[] exclusions() {
    return new Object[] {
      excluded.stream().map(c -> c.table().schema()).toArray(String[]::new),
      excluded.stream().map(c -> c.table().name()).toArray(String[]::new),
      excluded.stream().map(ColumnName::column).toArray(String[]::new)
    };
  }

  /** Replaces the stored list, inside the caller's transaction. Returns whether it differed. */
  public boolean store(Session session) throws SQLException {
    String stored = "SELECT coalesce(array_agg(p ORDER BY p)::text, '') FROM pgwarren.pattern p";
    String before = session.text(stored);
    session.execute("DELETE FROM pgwarren.pattern; DELETE FROM pgwarren.exclusion");
    for (TablePatterns.Pattern pattern : tables.patterns()) {
      session.update(
          "INSERT INTO pgwarren.pattern VALUES (?, ?, ?)",
          pattern.negated(),
          pattern.schemaLike(),
          pattern.nameLike());
    }
    session.update(
        "INSERT INTO pgwarren.exclusion SELECT DISTINCT * FROM " + EXCLUSIONS, exclusions());
    session.execute(
        """
        DELETE FROM pgwarren.excluded_column
        WHERE (schema_name, table_name, column_name) NOT IN (TABLE pgwarren.exclusion);
        SELECT pgwarren.exclude_columns()
        """);
    for (ColumnName column : excluded) {
      boolean known =
          session.holds(
              """
              SELECT true FROM pgwarren.excluded_column
              WHERE (schema_name, table_name, column_name) = (?, ?, ?) LIMIT 1
              """,
              column.table().schema(),
              column.table().name(),
              column.column());
      check(session, column, known);
    }
    return !before.equals(session.text(stored));
  }

  /** The statements that store this list and capture its tables, for a DBA to run. */
  public String script() {
    StringBuilder sql = new StringBuilder();
    for (TablePatterns.Pattern pattern : tables.patterns()) {
      sql.append(
          "INSERT INTO pgwarren.pattern VALUES (%s, %s, %s);%n"
              .formatted(
                  pattern.negated(),
                  Sql.literal(pattern.schemaLike()),
                  Sql.literal(pattern.nameLike())));
    }
    for (ColumnName column : excluded) {
      sql.append(
          "INSERT INTO pgwarren.exclusion VALUES (%s, %s, %s);%n"
              .formatted(
                  Sql.literal(column.table().schema()),
                  Sql.literal(column.table().name()),
                  Sql.literal(column.column())));
    }
    return sql
        + Component.CAPTURE.read("capture_wanted.sql")
        + "SELECT pgwarren.open_log() AS may_dump;\n";
  }

  /**
   * Refuses an exclusion that would hide nothing, because a typing error would let the values out.
   *
   * @param known whether it covers a column that has been renamed or dropped since
   */
  public static void check(Session session, ColumnName column, boolean known) throws SQLException {
    Map<String, Boolean> inKey = new TreeMap<>();
    session.list(
        """
        SELECT a.attname, EXISTS (
          SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND a.attnum = ANY (indkey))
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
          JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
        WHERE n.nspname = ? AND c.relname = ?
        """,
        row -> inKey.put(row.getString(1), row.getBoolean(2)) == null,
        column.table().schema(),
        column.table().name());
    if (inKey.getOrDefault(column.column(), false)) {
      throw Failure.usage("exclude-columns names " + column + ", which is in the primary key")
          .hint("replicas find rows by their key; exclude the whole table instead");
    }
    // A column of a partition key, plain or in an expression, is an internal part of its table.
    boolean partitions =
        session.holds(
            """
        SELECT true FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
          JOIN pg_attribute a ON a.attrelid = c.oid
          JOIN pg_depend d ON (d.classid, d.objid, d.objsubid) = (c.tableoid, c.oid, a.attnum)
        WHERE (n.nspname, c.relname, a.attname) = (?, ?, ?) AND d.deptype = 'i' AND d.refobjid = c.oid
        """,
            column.table().schema(),
            column.table().name(),
            column.column());
    if (partitions) {
      throw Failure.usage("exclude-columns names " + column + ", which is in the partition key")
          .hint("a replica cannot create the table without it; exclude the whole table instead");
    }
    if (!known && !inKey.containsKey(column.column())) {
      Optional<String> hint =
          inKey.isEmpty()
              ? Nearest.didYouMean(
                  column.table().toString(),
                  candidates(session).stream().map(TableName::toString).toList())
              : Nearest.didYouMean(column.column(), inKey.keySet());
      throw Failure.usage("exclude-columns names " + column + ", which does not exist")
          .hint(hint.orElse(null));
    }
  }
}
