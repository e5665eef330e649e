package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Small pieces of SQL and JDBC that the rules' queries share. */
final class Queries {
  private Queries() {}

  /** For a query that holds a rule or a row's values, in which a question mark is no parameter. */
  static <T> List<T> list(Session session, String sql, Session.Row<T> reader) throws SQLException {
    List<T> rows = new ArrayList<>();
    each(session, sql, row -> rows.add(requireNonNull(reader.read(row))));
    return rows;
  }

  /** Takes rows for as long as it returns true. */
  interface Taker {
    boolean take(ResultSet row) throws SQLException;
  }

  /** Inside a transaction, the rows come a few at a time. */
  static void each(Session session, String sql, Taker taker) throws SQLException {
    try (Statement statement = session.jdbc().createStatement()) {
      statement.setEscapeProcessing(false);
      statement.setFetchSize(500);
      ResultSet rows = statement.executeQuery(sql);
      for (boolean more = true; more && rows.next(); ) {
        more = taker.take(rows);
      }
    }
  }

  /** A column's value as text, by its type's own output function. */
  static String text(String column) {
    return "CASE WHEN num_nulls(%1$s) = 0 THEN format('%%s', %1$s) END".formatted(column);
  }

  static String array(Stream<@Nullable String> values) {
    return values
        .map(value -> value == null ? "NULL" : Sql.literal(value))
        .collect(joining(",", "ARRAY[", "]::text[]"));
  }

  /** Whether trying again may help. A rule that tries to write will always do so. */
  static boolean passing(SQLException error) {
    return Faults.isTransient(error) && !SqlState.READ_ONLY_SQL_TRANSACTION.is(error);
  }
}
