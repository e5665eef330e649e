package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A database's routes. They are read from {@code pgwarren.route_status}, and so need no relay.
 *
 * @param routes null if they cannot be read
 * @param routesProblem why they cannot
 */
record RelayStatus(@Nullable List<RouteStatus> routes, @Nullable String routesProblem) {
  /**
   * One route.
   *
   * @param state served, unserved or retired
   * @param lagSeconds the age of the next waiting event
   */
  record RouteStatus(
      String name,
      String kind,
      String state,
      long backlog,
      double lagSeconds,
      long snapshotTables,
      long deadLetters) {}

  // The catalog answers a role that may not use the schema.
  private static final String INSTALLED =
      "SELECT true FROM pg_views WHERE schemaname = 'pgwarren' AND viewname = 'route_status'";

  // The first release's view has no column for snapshots.
  private static final String ROUTES =
      """
      WITH route AS MATERIALIZED (TABLE pgwarren.route_status)
      SELECT name, kind, state, waiting,
        round(greatest(0, extract(epoch FROM clock_timestamp() - waiting_since))::numeric, 3),
        coalesce(to_json(r) ->> 'snapshot_tables', '0')::bigint, dead_letters
      FROM route r ORDER BY name
      """;

  /** Empty where no relay has installed its part. */
  static Optional<RelayStatus> read(Session session) throws SQLException {
    if (!session.holds(INSTALLED)) {
      return Optional.empty();
    }
    try {
      return Optional.of(new RelayStatus(session.list(ROUTES, RelayStatus::route), null));
    } catch (SQLException e) {
      if (!SqlState.INSUFFICIENT_PRIVILEGE.is(e)) {
        throw e;
      }
      String role = session.text("SELECT quote_ident(current_user)");
      return Optional.of(
          new RelayStatus(
              null,
              "role %1$s may not read the routes; GRANT SELECT ON pgwarren.route_status TO %1$s;"
                  .formatted(role)));
    }
  }

  /** What keeps the routes from being served within the limit. A retired one does not count. */
  List<String> alarms(Duration limit) {
    if (routes == null) {
      return List.of(String.valueOf(routesProblem));
    }
    List<String> alarms = new ArrayList<>();
    if (routes.stream().allMatch(route -> route.state().equals("retired"))) {
      alarms.add("no route is in use");
    }
    for (RouteStatus route : routes) {
      if (route.state().equals("unserved")) {
        alarms.add("no relay serves route " + route.name());
      } else if (route.state().equals("served") && route.lagSeconds() * 1000 > limit.toMillis()) {
        alarms.add(
            "route " + route.name() + " is " + Amounts.seconds(route.lagSeconds()) + " behind");
      }
    }
    return alarms;
  }

  private static RouteStatus route(ResultSet row) throws SQLException {
    return new RouteStatus(
        row.getString(1),
        row.getString(2),
        row.getString(3),
        row.getLong(4),
        row.getDouble(5),
        row.getLong(6),
        row.getLong(7));
  }
}
