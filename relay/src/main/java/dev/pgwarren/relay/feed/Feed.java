package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/**
 * What a feed is to send, as the relay that started last has registered it.
 *
 * @param operations the values of {@code op} that the route sends, besides snapshots and notices
 * @param body row, change or debezium
 */
record Feed(
    int route,
    String name,
    String database,
    Set<String> operations,
    String body,
    boolean snapshot,
    boolean notices,
    boolean debeziumValues) {

  /** Empty if the route has ceased to be a feed. */
  static Optional<Feed> read(Session session, int route) throws SQLException {
    return session.first(
        "SELECT name, current_database(), operations, body, snapshot, notices, debezium_values FROM pgwarren.feed WHERE route = ?",
        row ->
            new Feed(
                route,
                row.getString(1),
                row.getString(2),
                Set.copyOf(List.of((String[]) row.getArray(3).getArray())),
                row.getString(4),
                row.getBoolean(5),
                row.getBoolean(6),
                row.getBoolean(7)),
        route);
  }
}
