package dev.pgwarren.cli.relay;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** A file's routes so far, each with a name of its own within its database. */
final class RouteList {
  static final Duration RETIRE_AFTER = Duration.ofDays(7);

  private final List<Route> routes = new ArrayList<>();

  boolean has(String database, String name) {
    return routes.stream()
        .anyMatch(r -> r.databaseName().equals(database) && r.name().equals(name));
  }

  /** The default name, numbered if the same route is there already. */
  String freeName(String database, Source source, Destination destination) {
    String base = Route.defaultName(source, destination);
    String name = base;
    for (int copy = 2; has(database, name); copy++) {
      name = base + ":" + copy;
    }
    return name;
  }

  void add(Route route) {
    routes.add(route);
  }

  void add(String databaseName, Database database, Source source, Destination destination) {
    String name = freeName(databaseName, source, destination);
    add(new Route(name, databaseName, database, source, destination, RETIRE_AFTER));
  }

  List<Route> list() {
    return List.copyOf(routes);
  }
}
