package dev.pgwarren.cli.relay;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.relay.route.Route;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** A feed's snapshot for one queue. The request is kept in the database, where a relay finds it. */
final class QueueSnapshot {
  // Each table, with itself and with each table that it is a partition of.
  private static final String ANCESTORS =
      """
      SELECT n.nspname, c.relname, up_n.nspname, up.relname
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace,
        LATERAL (SELECT c.oid UNION SELECT relid FROM pg_partition_ancestors(c.oid)) line (id)
        JOIN pg_class up ON up.oid = line.id JOIN pg_namespace up_n ON up_n.oid = up.relnamespace
      WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p') AND c.relpersistence <> 't' AND n.nspname <> 'pgwarren'
      """;

  private final Session session;
  private final Route route;
  private final String queue;

  /** Fails unless a relay of this release has registered the route. */
  QueueSnapshot(Session session, Route route, String queue) throws SQLException {
    this.session = session;
    this.route = route;
    this.queue = queue;
    if (!Component.RELAY.isInstalled(session) || !(isIn("served") || isIn("unserved"))) {
      throw Failure.usage(route.label() + " is not registered in " + route.database())
          .hint("start a relay with this file first");
    }
    if (!session.holds("SELECT to_regproc('pgwarren.send_snapshot') IS NOT NULL")) {
      throw Failure.of(
              Condition.OLD_PEER, "the relay is of a release that cannot send to one queue")
          .hint("upgrade the relay, and start it");
    }
  }

  /** Asks for all of the feed's tables, and returns their number. */
  long request() throws SQLException {
    return session.number("SELECT pgwarren.send_snapshot(?, ?)", route.name(), queue);
  }

  /** Asks for those of the feed's tables whose messages carry a wanted name. */
  long request(TablePatterns feed, TablePatterns wanted) throws SQLException {
    Set<TableName> tables = namedBy(feed);
    List<String> unmatched = wanted.unmatched(tables);
    if (!unmatched.isEmpty()) {
      throw noSuchTable().detail(String.join("\n", unmatched));
    }
    long count = 0;
    for (TableName table : tables) {
      count += wanted.matches(table) ? request(table) : 0;
    }
    if (count == 0) {
      throw noSuchTable();
    }
    return count;
  }

  boolean pending() throws SQLException {
    return session.holds("SELECT pgwarren.snapshot_pending(?, ?)", route.name(), queue);
  }

  boolean served() throws SQLException {
    return isIn("served");
  }

  private long request(TableName table) throws SQLException {
    try {
      return session.number(
          "SELECT pgwarren.send_snapshot(?, ?, ?::regclass)", route.name(), queue, table.sql());
    } catch (SQLException e) {
      // The feed passes over some tables that its patterns match, such as an extension's.
      if (SqlState.UNDEFINED_OBJECT.is(e)) {
        return 0;
      }
      throw e;
    }
  }

  private Set<TableName> namedBy(TablePatterns feed) throws SQLException {
    Set<TableName> selected = new TreeSet<>();
    Set<TableName> partitions = new HashSet<>();
    for (Map.Entry<TableName, TableName> pair :
        session.list(
            ANCESTORS,
            row ->
                Map.entry(
                    new TableName(row.getString(1), row.getString(2)),
                    new TableName(row.getString(3), row.getString(4))))) {
      if (feed.matches(pair.getValue())) {
        (pair.getKey().equals(pair.getValue()) ? selected : partitions).add(pair.getKey());
      }
    }
    selected.removeAll(partitions);
    return selected;
  }

  private Failure noSuchTable() {
    return Failure.usage("--tables names a table that " + route.label() + " does not send")
        .hint("name tables as the feed's messages do: a partition goes by its parent");
  }

  private boolean isIn(String state) throws SQLException {
    return session.holds(
        "SELECT true FROM pgwarren.route_status WHERE name = ? AND state = ?", route.name(), state);
  }
}
