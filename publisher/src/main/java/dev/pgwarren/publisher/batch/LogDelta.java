package dev.pgwarren.publisher.batch;

import dev.pgwarren.common.connect.Session;
import java.sql.ResultSet;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;

/**
 * What was logged between an earlier snapshot and this one, and so what a batch would hold.
 *
 * @param oldest when the first of it was logged
 */
record LogDelta(String snapshot, Batch.Size size, @Nullable String oldest, boolean catalogChanged) {
  private static final long IDLE_MARK_BYTES = 16 << 10;
  private static final String COLUMNS =
      "SELECT snapshot::text, changes, notes, bytes, largest, oldest_at::text, ";

  /**
   * Up to the session's snapshot. If thorough, the catalog is compared even with no sign of DDL.
   */
  static LogDelta since(Session session, Batch earlier, boolean thorough) throws SQLException {
    return session.one(
        COLUMNS + "catalog_changed FROM pgwarren.survey(?::pg_snapshot, ?)",
        LogDelta::read,
        earlier.snapshot(),
        thorough);
  }

  static LogDelta between(Session session, String earlier, String later) throws SQLException {
    return session.one(
        COLUMNS
            + "ddl AS catalog_changed FROM CAST(? AS pg_snapshot) snapshot, pgwarren.measure(?::pg_snapshot, snapshot)",
        LogDelta::read,
        later,
        earlier);
  }

  /** Statements that change nothing leave only marks, which no batch needs until they add up. */
  boolean worthCutting() {
    return !size.empty() || size.bytes() > IDLE_MARK_BYTES;
  }

  private static LogDelta read(ResultSet row) throws SQLException {
    return new LogDelta(
        row.getString("snapshot"),
        Batch.Size.read(row),
        row.getString("oldest_at"),
        row.getBoolean("catalog_changed"));
  }
}
