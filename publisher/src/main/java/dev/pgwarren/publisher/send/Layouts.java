package dev.pgwarren.publisher.send;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.send.RowLiterals.Columns;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.Map;

/**
 * Reads a log record's {@code columns}: a JSON array of names, or its number in {@code
 * pgwarren.layout}. It lasts no longer than its session, as a restored primary may give a number to
 * other names.
 */
final class Layouts {
  private static final int KEPT = 2000;
  private static final String NAMES =
      "SELECT pgwarren.as_utf8(names) FROM pgwarren.layout WHERE number = ?::int";

  private final Session session;
  private final Map<ByteBuffer, Columns> known = new HashMap<>();

  Layouts(Session session) {
    this.session = session;
  }

  Columns of(byte[] stored) throws SQLException {
    ByteBuffer key = ByteBuffer.wrap(stored);
    Columns columns = known.get(key);
    if (columns == null) {
      columns = new Columns(stored[0] == '[' ? stored : names(new String(stored, US_ASCII)));
      if (known.size() == KEPT) {
        known.clear();
      }
      known.put(key, columns);
    }
    return columns;
  }

  private byte[] names(String number) throws SQLException {
    return session
        .first(NAMES, row -> row.getBytes(1), number)
        .orElseThrow(RowLiterals.Malformed::new);
  }
}
