package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;

/** Finds the row that kept a copy from being put into UTF-8, which the server does not name. */
final class UntranslatableRow {
  private UntranslatableRow() {}

  static boolean caused(SQLException error) {
    return SqlState.any(
        error, Set.of(SqlState.UNTRANSLATABLE_CHARACTER, SqlState.CHARACTER_NOT_IN_REPERTOIRE));
  }

  /** The end of a sentence that names it; empty if there is none. */
  static String describe(TableAccess access, TableDefinition table, List<String> columns)
      throws SQLException, IOException, InterruptedException {
    List<String> key = table.key().isEmpty() ? List.of("ctid") : table.keyNames();
    return access
        .query(
            "SELECT pgwarren.as_utf8(ROW(%s)::text) FROM ONLY %s WHERE NOT pgwarren.is_utf8(ROW(%s)::text) LIMIT 1"
                .formatted(Sql.names(key), table.name().sql(), Sql.names(columns)),
            sql ->
                access
                    .session()
                    .first(sql, row -> new String(row.getBytes(1), StandardCharsets.UTF_8)))
        .map(
            values ->
                ", at key (%s)=%s, which holds a byte that has no meaning in UTF-8"
                    .formatted(String.join(", ", key), values))
        .orElse("");
  }
}
