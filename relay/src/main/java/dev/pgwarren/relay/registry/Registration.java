package dev.pgwarren.relay.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** Records a file's routes in their database, and recognises those that were edited. */
final class Registration {
  private static final String KNOWN =
      """
      SELECT name, kind, source, destination, pgwarren.route_served(id),
        origin = ? AND retired_at IS NULL
      FROM pgwarren.route
      """;

  /** A recorded route; it is ours if it came from our file and has not been retired. */
  private record Known(String name, List<String> shape, boolean served, boolean ours) {}

  private Registration() {}

  /** Returns each route's id. The routes count as served until the session ends. */
  static Map<Route, Integer> register(Session session, List<Route> routes, String origin)
      throws SQLException {
    Map<Route, Integer> ids = new LinkedHashMap<>();
    session.transaction(
        () -> {
          session.execute("SELECT pg_advisory_xact_lock(hashtext('pgwarren.register'))");
          session.execute("SET LOCAL lock_timeout = '100ms'");
          List<Known> known =
              session.list(
                  KNOWN,
                  row ->
                      new Known(
                          row.getString(1),
                          List.of(row.getString(2), row.getString(3), row.getString(4)),
                          row.getBoolean(5),
                          row.getBoolean(6)),
                  origin);
          for (Route route : routes) {
            requireNoClash(route, known);
            int id = register(session, route, origin, editedFrom(route, routes, known));
            ids.put(route, id);
            if (route.source() instanceof Source.Tables tables) {
              FeedTriggers.register(session, route, tables, id);
            }
          }
        });
    return ids;
  }

  private static int register(
      Session session, Route route, String origin, @Nullable String editedFrom)
      throws SQLException {
    if (editedFrom != null) {
      LoggerFactory.getLogger(Registration.class)
          .info("{} replaces \"{}\" and takes over its events", route.label(), editedFrom);
    }
    return (int)
        session.number(
            "SELECT pgwarren.register_route(?, ?, ?, ?, ?, make_interval(secs => ?), ?)",
            route.name(),
            route.source().kind(),
            route.source().name(),
            route.destination().kind(),
            origin,
            route.retireAfter().toSeconds(),
            editedFrom);
  }

  private static void requireNoClash(Route route, List<Known> known) {
    for (Known other : known) {
      if (other.served()
          && other.name().equals(route.name())
          && !other.shape().equals(shape(route))) {
        throw Failure.of(
                Condition.ROUTE_IN_USE, route.label() + " means something else to a running relay")
            .detail("there it is: " + String.join(" ", other.shape()))
            .hint("give this route another name, or stop that relay first");
      }
    }
  }

  /** An edit is one route gone from the file and one new in it, of the same shape. */
  private static @Nullable String editedFrom(Route route, List<Route> routes, List<Known> known) {
    List<Route> added =
        routes.stream()
            .filter(r -> shape(r).equals(shape(route)))
            .filter(r -> known.stream().noneMatch(k -> k.name().equals(r.name())))
            .toList();
    List<Known> gone =
        known.stream()
            .filter(k -> k.ours() && !k.served() && k.shape().equals(shape(route)))
            .filter(k -> routes.stream().noneMatch(r -> r.name().equals(k.name())))
            .toList();
    return added.equals(List.of(route)) && gone.size() == 1 ? gone.get(0).name() : null;
  }

  private static List<String> shape(Route route) {
    return List.of(route.source().kind(), route.source().name(), route.destination().kind());
  }
}
