package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TextForm;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Reads texts as the types of some columns, with their domains and lengths, and with no cast. */
public final class ColumnInput {
  private static final String BASE_TYPES =
      """
      WITH RECURSIVE chain (name, id) AS (
        SELECT name, name::regtype::oid FROM unnest(?::text[]) name
        UNION ALL
        SELECT name, typbasetype FROM chain JOIN pg_type t ON t.oid = id WHERE typtype = 'd')
      SELECT name, format_type(id, -1) FROM chain JOIN pg_type t ON t.oid = id WHERE typtype <> 'd'
      """;

  private final Map<String, String> bases = new HashMap<>();

  public ColumnInput(Session session, List<Column> columns) throws SQLException {
    String[] unknown =
        columns.stream()
            .filter(Column::stored)
            .map(Column::type)
            .filter(type -> !TextForm.isPlain(type))
            .distinct()
            .toArray(String[]::new);
    if (unknown.length > 0) {
      session.list(
          BASE_TYPES, row -> bases.put(row.getString(1), row.getString(2)), (Object) unknown);
    }
  }

  /** The value of one of the columns, given the expression for its text. */
  public String value(String text, Column column) {
    String type = column.type();
    return TextForm.input(text, bases.getOrDefault(type, type)) + "::" + type;
  }
}
