package dev.pgwarren.cli.relay;

import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.relay.route.Route;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Tells our config file from notify-rabbit's and postrabbit's, and reads the routes of each. */
public final class RelayFile {
  private RelayFile() {}

  /** Whether the file is another tool's, which {@link Settings} would refuse. */
  public static boolean isForeign(Node file) {
    return !has(file, "routes", "primary", "replicas")
        && (isPostrabbit(file) || has(file, "notify", "rabbit"));
  }

  /** The routes with their defaults filled in and no secrets, to be shown as YAML or JSON. */
  public static List<Map<String, Object>> describe(Layers layers, Node file) {
    return routes(layers, file).stream().map(ResolvedRoute::of).toList();
  }

  static List<Route> routes(Layers layers, Node file) {
    if (!isForeign(file)) {
      return new Routes(new Settings(layers, file)).read();
    }
    // Neither tool fills in variables, so a password with a dollar sign must stay as it is.
    return isPostrabbit(file)
        ? Postrabbit.read(file.verbatim(), layers.env())
        : new NotifyRabbit(file.verbatim(), layers.env()).read();
  }

  /** The primary's {@code exclude-columns}, under each name by which a table route reaches it. */
  static Map<String, List<ColumnName>> excludedColumns(
      Layers layers, Node file, List<Route> routes) {
    Map<String, List<ColumnName>> excluded = new HashMap<>();
    for (Route route : routes) {
      if (route.watchesTables()) {
        Settings settings = new Settings(layers, file);
        if (!settings.hasPrimary() || place(route.database()).equals(place(settings.primary()))) {
          excluded.put(route.databaseName(), settings.excludedColumns());
        }
      }
    }
    return excluded;
  }

  /** The hosts and the database's name, whoever logs in and however. */
  private static String place(Database database) {
    return database.toString().replaceAll("^.*@|\\?sslmode=.*$", "");
  }

  private static boolean isPostrabbit(Node file) {
    return has(file, "postgresurl", "rabbitmqurl");
  }

  private static boolean has(Node file, String... keys) {
    return Stream.of(keys).anyMatch(key -> file.get(key).isWritten());
  }
}
