package dev.pgwarren.cli.relay;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.util.List;
import java.util.Map;

/** Reads postrabbit's {@code prcreds.yaml}, whose one route is fixed. */
final class Postrabbit {
  private Postrabbit() {}

  static List<Route> read(Node file, Map<String, String> env) {
    file.allowKeys("postgresurl", "rabbitmqurl");
    RouteList routes = new RouteList();
    routes.add(
        Route.PRIMARY,
        file.get("postgresurl").as(url -> Database.parse("the database", url, env)),
        new Source.Listen("urlwork"),
        new Destination.Exchange(
            Routes.DEFAULT_BROKER,
            Routes.broker(file.get("rabbitmqurl")),
            "urlwork",
            "topic",
            "text/plain",
            List.of(Mapping.verbatim("todo")),
            null));
    return routes.list();
  }
}
