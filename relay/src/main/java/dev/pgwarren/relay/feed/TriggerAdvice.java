package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.Map;

/**
 * Tells {@code feed_work} which tables are better off with row triggers. It weighs statements as
 * capture's {@code note_traffic} does.
 */
final class TriggerAdvice {
  private static final long DECISIVE = 10_000;
  private static final long LOWEST = -10_000_000;

  private record Statement(long rel, long xid, long began) {}

  private final Session session;
  private final int route;
  private final Map<Statement, Integer> statements = new HashMap<>();
  private final Map<Long, Long> traffic = new HashMap<>();
  private final Map<Long, Long> stored = new HashMap<>();

  TriggerAdvice(Session session, int route) {
    this.session = session;
    this.route = route;
  }

  void count(FeedRecord record, int changes) {
    statements.merge(
        new Statement(record.rel(), record.xid(), record.began()), changes, Integer::sum);
  }

  /** Statement triggers have missed rows. Returns whether that is the first time for the table. */
  boolean missed(long rel) throws SQLException {
    return set(rel, "by_row", true) > 0;
  }

  void save() throws SQLException {
    Map<Long, Long> balances = new HashMap<>();
    statements.forEach(
        (statement, rows) -> balances.merge(statement.rel(), rows <= 2 ? 5L : -rows, Long::sum));
    statements.clear();
    for (Map.Entry<Long, Long> table : balances.entrySet()) {
      long rel = table.getKey();
      long sum = traffic.getOrDefault(rel, 0L) + table.getValue();
      traffic.put(rel, Math.max(LOWEST, Math.min(DECISIVE, sum)));
      Long sign = (long) Long.signum(sum);
      if (Math.abs(sum) >= DECISIVE && !sign.equals(stored.put(rel, sign))) {
        set(rel, "traffic", sign);
      }
    }
  }

  private long set(long rel, String column, Object value) throws SQLException {
    return session.update(
        "UPDATE pgwarren.feed_table SET %1$s = ? WHERE route = ? AND rel = ?::bigint::oid AND %1$s IS DISTINCT FROM ?"
            .formatted(column),
        value,
        route,
        rel,
        value);
  }
}
