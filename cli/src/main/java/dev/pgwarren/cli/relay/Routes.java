package dev.pgwarren.cli.relay;

import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Nearest;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.JobSql;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import dev.pgwarren.relay.route.Source.Body;
import dev.pgwarren.relay.route.Source.Operation;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the {@code routes} of our own config file. */
final class Routes {
  static final String DEFAULT_BROKER = "default";

  private static final List<String> SOURCES = List.of("listen", "event", "table", "tables");
  private static final List<String> DESTINATIONS = List.of("exchange", "run", "console");
  private static final List<String> COMMON = List.of("name", "database", "retire-after");
  private static final Map<String, List<String>> OPTIONS =
      Map.of(
          "table", List.of("ops", "body", "snapshot", "notices", "values", "truncates"),
          "exchange",
              List.of(
                  "broker",
                  "exchange-type",
                  "key",
                  "key-from",
                  "body-from",
                  "content-type",
                  "exchange-durable",
                  "unroutable",
                  "keep-for"),
          "run", List.of("workers", "attempts", "retry-delay", "timeout"));
  private static final String[] KEYS =
      Stream.concat(Stream.of(SOURCES, DESTINATIONS, COMMON), OPTIONS.values().stream())
          .flatMap(List::stream)
          .toArray(String[]::new);
  private static final List<String> EXCHANGE_TYPES =
      List.of("direct", "fanout", "topic", "headers");

  private enum Unroutable {
    DROP,
    KEEP
  }

  private final Settings settings;
  private final Node file;
  private final RouteList routes = new RouteList();

  Routes(Settings settings) {
    this.settings = settings;
    this.file = settings.file();
  }

  List<Route> read() {
    Node reserved = file.get("databases").get(Route.PRIMARY);
    if (reserved.isWritten()) {
      throw reserved.error("this name stands for primary.url").hint("choose another");
    }
    file.get("routes").items().forEach(this::add);
    return routes.list();
  }

  private void add(Node entry) {
    entry.allowKeys(KEYS);
    OPTIONS.forEach((owner, options) -> requireOwner(entry, owner, options));
    Source source = source(entry);
    Destination destination = destination(entry, source);
    String database = databaseName(entry.get("database"));
    Node given = entry.get("name");
    String name =
        given.isPresent() ? Names.name(given) : routes.freeName(database, source, destination);
    if (routes.has(database, name)) {
      throw given.error("another route on this database has this name");
    }
    Duration retireAfter = entry.get("retire-after").duration(RouteList.RETIRE_AFTER);
    routes.add(new Route(name, database, database(database), source, destination, retireAfter));
  }

  private static Source source(Node entry) {
    return switch (oneOf(entry, SOURCES, "source")) {
      case "listen" -> Names.channel(entry.get("listen"));
      case "event" -> new Source.Emitted(Names.name(entry.get("event")));
      default -> rows(entry);
    };
  }

  private static Source rows(Node entry) {
    Set<Operation> operations = operations(entry.get("ops"));
    Source.Values values = entry.get("values").choice(Source.Values.class, Source.Values.POSTGRES);
    boolean debezium = values == Source.Values.DEBEZIUM;
    Body body = entry.get("body").choice(Body.class, debezium ? Body.DEBEZIUM : Body.ROW);
    boolean snapshot = entry.get("snapshot").bool(false);
    boolean notices = entry.get("notices").bool(false);
    Node truncates = entry.get("truncates");
    if (truncates.bool(false) && !operations.contains(Operation.DELETE)) {
      throw truncates.error("truncations go with deletes").hint("add delete to ops");
    }
    Node tables = entry.get("tables");
    TablePatterns patterns;
    if (tables.isWritten()) {
      List<String> texts = tables.texts();
      patterns = tables.locate(() -> TablePatterns.parse(texts));
    } else {
      TableName table = entry.get("table").as(TableName::parse);
      if (!(snapshot || notices || debezium || body == Body.DEBEZIUM || truncates.bool(false))) {
        return new Source.Table(table, operations, body);
      }
      patterns = TablePatterns.parse(List.of(table.toString()));
    }
    return new Source.Tables(
        patterns, operations, body, snapshot, notices, values, truncates.bool(!debezium));
  }

  private static Set<Operation> operations(Node ops) {
    if (!ops.isWritten()) {
      return EnumSet.allOf(Operation.class);
    }
    Set<Operation> chosen = EnumSet.noneOf(Operation.class);
    for (String word : String.join(",", ops.texts()).split("[,\\s]+", -1)) {
      if (!word.isEmpty()) {
        Node one = Node.of("in the list", List.of(word));
        chosen.add(ops.locate(() -> one.choice(Operation.class, Operation.INSERT)));
      }
    }
    if (chosen.isEmpty()) {
      throw ops.error("the list is empty").hint("choose from insert, update and delete");
    }
    return chosen;
  }

  private Destination destination(Node entry, Source source) {
    String kind = oneOf(entry, DESTINATIONS, "destination");
    if (kind.equals("console") && !entry.get(kind).bool(true)) {
      throw entry.error("the route has no destination").hint("give it exchange, run or console");
    }
    return switch (kind) {
      case "exchange" -> exchange(entry, source);
      case "run" -> job(entry);
      default -> new Destination.Console();
    };
  }

  private Destination exchange(Node entry, Source source) {
    Node key = entry.get("key");
    String keyFrom = optional(entry.get("key-from"));
    if (key.isPresent() && keyFrom != null) {
      throw key.error("a route has key or key-from, not both").hint("write two routes");
    }
    String fixedKey = key.isPresent() ? Names.shortString(key) : "";
    boolean template = entry.get("tables").isWritten();
    if (template && fixedKey.replaceAll("\\{(schema|table|op)}", "").contains("{")) {
      throw key.error("this key has an unknown placeholder")
          .hint("there are {schema}, {table} and {op}");
    }
    Node typeNode = entry.get("exchange-type");
    String type = typeNode.text(fixedKey.isEmpty() && keyFrom == null ? "fanout" : "topic");
    if (!EXCHANGE_TYPES.contains(type) && !type.startsWith("x-")) { // x- types come from plugins.
      throw typeNode
          .error("this is not a type of exchange")
          .hint(Nearest.hint(type, EXCHANGE_TYPES));
    }
    String contentType = optional(entry.get("content-type"));
    Node brokers = file.get("brokers");
    String named = chosen(entry.get("broker"), brokers, "brokers", settings.hasBroker());
    return new Destination.Exchange(
        named == null ? DEFAULT_BROKER : named,
        named == null ? settings.broker() : broker(brokers.get(named)),
        Names.shortString(entry.get("exchange")),
        type,
        contentType == null && (source instanceof Source.Table || source instanceof Source.Tables)
            ? "application/json"
            : contentType,
        List.of(new Mapping(fixedKey, keyFrom, optional(entry.get("body-from")), false, template)),
        null,
        entry.get("exchange-durable").bool(true),
        keepUnroutable(entry, source));
  }

  private static @Nullable Duration keepUnroutable(Node entry, Source source) {
    Node unroutable = entry.get("unroutable");
    if (unroutable.choice(Unroutable.class, Unroutable.DROP) == Unroutable.DROP) {
      if (entry.get("keep-for").isWritten()) {
        throw entry.get("keep-for").error("this key goes only with `unroutable: keep`");
      }
      return null;
    } else if (source instanceof Source.Listen) {
      throw unroutable.error("a notification cannot be kept").hint("use an `event` source");
    }
    return entry.get("keep-for").duration(Duration.ofHours(1));
  }

  private static Destination job(Node entry) {
    Node run = entry.get("run");
    if (run.text().isBlank()) {
      throw run.error("the SQL is empty");
    }
    try {
      return new Destination.Job(
          JobSql.parse(run.text()),
          (int) entry.get("workers").number(2, 1, 100),
          (int) entry.get("attempts").number(5, 1, 1_000_000),
          upTo(entry.get("retry-delay"), Duration.ofSeconds(1), Duration.ofHours(1)),
          upTo(entry.get("timeout"), Duration.ZERO, Duration.ofDays(7)));
    } catch (IllegalArgumentException e) {
      throw run.error(String.valueOf(e.getMessage()));
    }
  }

  private String databaseName(Node reference) {
    if (reference.text("").equals(Route.PRIMARY)) {
      return Route.PRIMARY;
    }
    String named = chosen(reference, file.get("databases"), "databases", settings.hasPrimary());
    return named == null ? Route.PRIMARY : named;
  }

  private Database database(String name) {
    if (name.equals(Route.PRIMARY)) {
      return settings.primary();
    }
    Node entry = file.get("databases").get(name);
    Node url = entry.isMap() ? entry.allowKeys("url").get("url") : entry;
    return url.as(
        text -> Database.parse("database \"" + name + '"', text, settings.layers().env()));
  }

  static Broker broker(Node urls) {
    if (!urls.isPresent()) {
      throw urls.error("a broker's URL is needed");
    }
    List<String> texts = urls.texts();
    return urls.locate(() -> Broker.parse(texts));
  }

  /** The entry of a section that a route uses, or null for the file's default. */
  private static @Nullable String chosen(
      Node reference, Node section, String sectionName, boolean hasDefault) {
    Set<String> defined = section.entries().keySet();
    if (!reference.isPresent() && (hasDefault || defined.isEmpty())) {
      return null;
    }
    return !reference.isPresent() && defined.size() == 1
        ? defined.iterator().next()
        : Names.resolve(reference, section, sectionName);
  }

  private static String oneOf(Node entry, List<String> keys, String what) {
    List<String> found = keys.stream().filter(key -> entry.get(key).isWritten()).toList();
    if (found.size() != 1) {
      throw entry
          .error("a route needs one " + what + ", and this has " + found.size())
          .hint("give it one of " + String.join(", ", keys) + "; for more, write more routes");
    }
    return found.get(0);
  }

  private static void requireOwner(Node entry, String owner, List<String> options) {
    for (String option : options) {
      if (entry.get(option).isWritten()
          && !entry.get(owner).isWritten()
          && !(owner.equals("table") && entry.get("tables").isWritten())) {
        throw entry.get(option).error("this key goes only with `" + owner + "`");
      }
    }
  }

  private static Duration upTo(Node node, Duration fallback, Duration most) {
    Duration duration = node.duration(fallback);
    if (duration.compareTo(most) > 0) {
      throw node.error("the most is " + most.toHours() + "h");
    }
    return duration;
  }

  private static @Nullable String optional(Node node) {
    return node.isPresent() ? Names.name(node) : null;
  }
}
