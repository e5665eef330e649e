package dev.pgwarren.cli.relay;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;

/** Reads notify-rabbit's {@code config.yaml}. What that tool ignores gets a warning here. */
final class NotifyRabbit {
  private final Node file;
  private final Map<String, String> env;
  private final RouteList routes = new RouteList();

  NotifyRabbit(Node file, Map<String, String> env) {
    this.file = file.allowKeys("databases", "rabbit", "notify");
    this.env = env;
  }

  List<Route> read() {
    for (Node database : file.get("databases").entries().values()) {
      database.allowKeys("enabled", "host", "port", "database", "user", "password", "ssl");
    }
    for (Node entry : file.get("notify").items()) {
      entry.allowKeys("enabled", "database", "name", "json", "debug", "handlers");
      if (entry.get("enabled").bool(false)) {
        add(entry);
      }
    }
    return routes.list();
  }

  private void add(Node entry) {
    String name = Names.resolve(entry.get("database"), file.get("databases"), "databases");
    Node definition = file.get("databases").get(name);
    if (!definition.get("enabled").bool(false)) {
      warn(entry, "skipped, because database \"" + name + "\" is not enabled");
      return;
    }
    Database database = database(name, definition);
    Source channel = Names.channel(entry.get("name"));
    Node handlers = entry.get("handlers").allowKeys("console", "rabbit");
    if (handlers.get("console").bool(false) || entry.get("debug").bool(false)) {
      routes.add(name, database, channel, new Destination.Console());
    }
    Node rabbit = handlers.get("rabbit");
    if (!rabbit.isPresent() || (!rabbit.isMap() && !rabbit.bool(true))) {
      return;
    }
    rabbit.allowKeys("instance", "topic", "key", "routingKey", "payload");
    List<Mapping> mappings = mappings(rabbit, entry.get("json").bool(false));
    if (mappings.isEmpty()) {
      warn(rabbit, "sends nothing: it needs `key`, or `routingKey` with `json: true`");
      return;
    }
    String instance = Names.resolve(rabbit.get("instance"), file.get("rabbit"), "rabbit");
    Destination exchange =
        new Destination.Exchange(
            instance,
            Routes.broker(file.get("rabbit").get(instance)),
            isSet(rabbit.get("topic")) ? Names.name(rabbit.get("topic")) : "amq.topic",
            "topic",
            null,
            mappings,
            "Notify " + entry.get("database").text() + " " + channel.name());
    routes.add(name, database, channel, exchange);
  }

  private static List<Mapping> mappings(Node rabbit, boolean json) {
    List<Mapping> mappings = new ArrayList<>();
    if (isSet(rabbit.get("key"))) {
      mappings.add(new Mapping(Names.name(rabbit.get("key")), null, null, json));
    }
    Node routingKey = rabbit.get("routingKey");
    Node payload = rabbit.get("payload");
    if (json && isSet(routingKey)) {
      mappings.add(
          new Mapping("", routingKey.text(), isSet(payload) ? payload.text() : null, true));
    } else if (isSet(routingKey)) {
      warn(routingKey, "ignored without `json: true`");
    } else if (isSet(payload)) {
      warn(payload, "ignored without `routingKey`");
    }
    return List.copyOf(mappings);
  }

  private Database database(String name, Node entry) {
    String sslmode =
        entry.get("ssl").bool(false) ? env.getOrDefault("PGSSLMODE", "require") : "disable";
    String text =
        String.join(
            " ",
            pair("host", entry.get("host").text("").replaceAll("^\\[(.*)]$", "$1")),
            pair("port", Long.toString(entry.get("port").number(5432, 1, 65_535))),
            pair("dbname", entry.get("database").text("")),
            pair("user", entry.get("user").text("")),
            pair("password", entry.get("password").text("")),
            pair("sslmode", sslmode));
    return entry.locate(() -> Database.parse("database \"" + name + '"', text, env));
  }

  private static String pair(String keyword, String value) {
    return keyword + "='" + value.replace("\\", "\\\\").replace("'", "\\'") + "'";
  }

  private static boolean isSet(Node node) {
    return !node.text("").isEmpty();
  }

  private static void warn(Node node, String fact) {
    LoggerFactory.getLogger(NotifyRabbit.class).warn("{}", node.error(fact).text());
  }
}
