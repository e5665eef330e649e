package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.json.Json;
import java.sql.SQLException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What an applier says, as JSON that the primary can store and read. A character that it cannot,
 * which is a NUL or one that its encoding lacks, is spelled out as its code.
 */
public final class StorableJson {
  // An escaped backslash is matched so that what follows it is not taken for an escape.
  private static final Pattern NUL = Pattern.compile("\\\\\\\\|\\\\u0000");
  private static final Pattern NOT_ASCII = Pattern.compile("[^\\x00-\\x7f]");

  private StorableJson() {}

  /** Outside a transaction. */
  public static String of(Session session, Object value) throws SQLException {
    String json =
        NUL.matcher(Json.write(value)).replaceAll(m -> m.group().length() == 2 ? "$0" : code(0));
    Matcher foreign = NOT_ASCII.matcher(json);
    if (foreign.find()) {
      try {
        session.holds("SELECT ?::text IS NULL", json);
      } catch (SQLException e) {
        if (!SqlState.UNTRANSLATABLE_CHARACTER.is(e)) {
          throw e;
        }
        return foreign.replaceAll(m -> code(m.group().codePointAt(0)));
      }
    }
    return json;
  }

  private static String code(int character) {
    return "<U+%04X>".formatted(character);
  }
}
