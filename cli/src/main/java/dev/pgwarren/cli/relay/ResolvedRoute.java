package dev.pgwarren.cli.relay;

import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;

/** A route as the relay understands it, with no secrets. */
final class ResolvedRoute {
  private ResolvedRoute() {}

  static Map<String, Object> of(Route route) {
    Map<String, Object> shown = new LinkedHashMap<>();
    shown.put("name", route.name());
    shown.put("database", route.database().toString());
    shown.put(route.source().kind(), route.source().name());
    if (route.source() instanceof Source.Table table) {
      shown.put("ops", table.operations().stream().map(ResolvedRoute::word).toList());
      shown.put("body", word(table.body()));
    } else if (route.source() instanceof Source.Tables tables) {
      shown.put("tables", tables.tables().texts());
      shown.put("ops", tables.operations().stream().map(ResolvedRoute::word).toList());
      shown.put("body", word(tables.body()));
      shown.put("snapshot", tables.snapshot());
      boolean debezium = tables.values() == Source.Values.DEBEZIUM;
      shown.put("notices", tables.notices() ? true : null);
      shown.put("values", debezium ? word(tables.values()) : null);
      shown.put("truncates", debezium || !tables.truncates() ? tables.truncates() : null);
    }
    if (route.destination() instanceof Destination.Exchange exchange) {
      shown.put("broker", exchange.broker().toString());
      shown.put("exchange", exchange.name());
      shown.put("exchange-type", exchange.type());
      shown.put("exchange-durable", exchange.durable() ? null : false);
      Duration keep = exchange.keepUnroutable();
      shown.put("unroutable", keep == null ? null : "keep");
      shown.put("keep-for", keep == null ? null : text(keep));
      shown.put("content-type", exchange.contentType());
      shown.put("messages", exchange.mappings().stream().map(ResolvedRoute::message).toList());
    } else if (route.destination() instanceof Destination.Job job) {
      shown.put("run", job.sql().text());
      shown.put("workers", job.workers());
      shown.put("attempts", job.attempts());
      shown.put("retry-delay", text(job.retryDelay()));
      shown.put("timeout", job.timeout().isZero() ? null : text(job.timeout()));
    } else {
      shown.put("console", true);
    }
    shown.put("retire-after", route.isStored() ? text(route.retireAfter()) : null);
    shown.values().removeIf(Objects::isNull);
    return shown;
  }

  private static Map<String, Object> message(Mapping mapping) {
    Map<String, Object> shown = new LinkedHashMap<>();
    shown.put("key", mapping.keyFrom() == null ? mapping.key() : null);
    shown.put("key-from", mapping.keyFrom());
    shown.put("body-from", mapping.bodyFrom());
    shown.put("json", mapping.compact() ? true : null);
    shown.values().removeIf(Objects::isNull);
    return shown;
  }

  private static String text(Duration time) {
    if (time.toDays() > 0 && time.equals(Duration.ofDays(time.toDays()))) {
      return time.toDays() + "d";
    }
    return time.toMillisPart() == 0 ? time.toSeconds() + "s" : time.toMillis() + "ms";
  }

  private static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }
}
