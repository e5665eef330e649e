package dev.pgwarren.relay.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.relay.report.Lines;
import dev.pgwarren.relay.report.Throttle;
import io.prometheus.metrics.core.metrics.Gauge;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Watches all that waits in one database. A route that no relay serves may have been removed, or
 * may belong to a relay that is down, so it goes on collecting, with warnings, until it is retired.
 */
final class Backlog {
  private static final Logger LOG = LoggerFactory.getLogger(Backlog.class);

  private static final String MARK_UNSERVED =
      """
      UPDATE pgwarren.route SET unserved_since = CASE WHEN unserved_since IS NULL THEN now() END
      WHERE retired_at IS NULL AND (unserved_since IS NULL) <> pgwarren.route_served(id)
      """;
  private static final String STATUS =
      """
      SELECT name, s.state, coalesce(extract(epoch FROM now() - s.waiting_since), 0),
        s.dead_letters, s.waiting_since IS NOT NULL,
        now() - r.unserved_since >= r.retire_after
      FROM pgwarren.route_status s JOIN pgwarren.route r USING (name)
      """;

  private final String database;
  private final Gauge oldest;
  private final Gauge deadLetters;
  private final Gauge unservedRoutes;
  private final Gauge unrouted;
  private final Throttle warnings = new Throttle(1, Duration.ofMinutes(10));

  private record Status(
      String name, String state, double age, long dead, boolean waiting, boolean overdue) {}

  Backlog(String database, Metrics metrics) {
    this.database = database;
    oldest =
        metrics.gauge(
            "pgwarren_relay_oldest_event_seconds",
            "Age of the next waiting event",
            "database",
            "route");
    deadLetters =
        metrics.gauge(
            "pgwarren_relay_dead_letters", "Rows in pgwarren.dead_letter", "database", "route");
    unservedRoutes =
        metrics.gauge(
            "pgwarren_relay_unserved_routes",
            "Routes that collect events and have no relay",
            "database");
    unrouted =
        metrics.gauge(
            "pgwarren_relay_unrouted_events",
            "Events emitted under names that have no route",
            "database");
  }

  void review(Session session) throws SQLException {
    session.update(MARK_UNSERVED);
    List<Status> routes =
        session.list(
            STATUS,
            row ->
                new Status(
                    row.getString(1),
                    row.getString(2),
                    row.getDouble(3),
                    row.getLong(4),
                    row.getBoolean(5),
                    row.getBoolean(6)));
    int unserved = 0;
    for (Status route : routes) {
      oldest.labelValues(database, route.name()).set(route.age());
      deadLetters.labelValues(database, route.name()).set((double) route.dead());
      if (route.state().equals("unserved")) {
        unserved++;
        reviewUnserved(session, route);
      } else if (route.state().equals("retired") && route.waiting()) {
        retire(session, route.name()); // These committed after it was retired.
      }
    }
    unservedRoutes.labelValues(database).set(unserved);
    reviewUnrouted(session);
  }

  private void reviewUnserved(Session session, Status route) throws SQLException {
    if (route.overdue()) {
      retire(session, route.name());
    } else if (warnings.allows("unserved " + route.name())) {
      LOG.warn(
          "no relay serves route \"{}\" in database {}; it collects events until it is retired\n"
              + "  hint: if it was removed for good: SELECT pgwarren.drop_route({});",
          route.name(),
          database,
          Sql.literal(route.name()));
    }
  }

  private void retire(Session session, String route) throws SQLException {
    try {
      long kept = session.number("SELECT pgwarren.drop_route(?)", route);
      LOG.warn(
          "retired route \"{}\", which no relay serves; pgwarren.dead_letter keeps its {}",
          route,
          Plural.of(kept, "event"));
    } catch (SQLException e) {
      if (session.jdbc().isClosed()) {
        throw e;
      }
      if (warnings.allows("retire " + route)) {
        LOG.warn("cannot retire route \"{}\" yet: {}", route, Faults.describe(e));
      }
    }
  }

  private void reviewUnrouted(Session session) throws SQLException {
    long count = session.number("SELECT count(*) FROM pgwarren.unrouted_event");
    unrouted.labelValues(database).set((double) count);
    if (count > 0 && warnings.allows("unrouted")) {
      List<String> names =
          session.texts("SELECT DISTINCT name FROM pgwarren.unrouted_event ORDER BY 1 LIMIT 5");
      LOG.warn(
          "{} waiting in pgwarren.unrouted_event of database {}: no route has the names {}",
          Plural.of(count, "event"),
          database,
          Lines.single(names.toString()));
    }
  }
}
