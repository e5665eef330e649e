package dev.pgwarren.applier.postgres.state;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/**
 * The rows of one table that {@code skip} has set aside. Each has its members named as the columns
 * then were, with the key's first.
 *
 * @param names those that the table has had
 */
public record SkippedRows(Session session, Set<String> names) {
  private static final String COMMON_COLUMNS =
      """
      SELECT name FROM unnest(?::text[]) name WHERE NOT EXISTS (
        SELECT FROM pgwarren.skipped_row
        WHERE table_name = ANY (?) AND op <> 'repair' AND json_typeof(row_data) = 'object' AND row_data -> name IS NULL)
      """;
  private static final String NOT_AMONG =
      """
      NOT EXISTS (
        SELECT FROM (
          SELECT row_data FROM pgwarren.skipped_row
          WHERE table_name IN (%s) AND op <> 'repair' AND json_typeof(row_data) = 'object' OFFSET 0) skipped
        WHERE ARRAY[%s] = ARRAY[%s])
      """;

  public boolean exist() throws SQLException {
    return session.holds(
        "SELECT true FROM pgwarren.skipped_row WHERE table_name = ANY (?) AND op <> 'repair' LIMIT 1",
        (Object) names.toArray(String[]::new));
  }

  /**
   * The condition that a row is none of them.
   *
   * @param columns its key, or where it is not {@code keyed} all that are compared
   */
  public String notAmong(String alias, List<String> columns, boolean keyed) throws SQLException {
    List<String> matched =
        keyed || names.isEmpty()
            ? columns
            : session.texts(
                COMMON_COLUMNS, columns.toArray(String[]::new), names.toArray(String[]::new));
    if (names.isEmpty() || matched.isEmpty()) {
      return "true";
    }
    List<String> skipped = new ArrayList<>();
    List<String> own = new ArrayList<>();
    for (String column : matched) {
      String byPlace =
          "(SELECT value FROM json_each_text(row_data) OFFSET " + own.size() + " LIMIT 1)";
      skipped.add(
          "coalesce(row_data ->> %s, %s)".formatted(Sql.literal(column), keyed ? byPlace : "''"));
      own.add("concat(%s.%s) COLLATE \"C\"".formatted(alias, Sql.name(column)));
    }
    return NOT_AMONG.formatted(
        names.stream().map(Sql::literal).collect(joining(", ")),
        String.join(", ", skipped),
        String.join(", ", own));
  }
}
