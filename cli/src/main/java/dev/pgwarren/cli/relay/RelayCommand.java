package dev.pgwarren.cli.relay;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.relay.Relay;
import dev.pgwarren.relay.route.RelaySettings;
import dev.pgwarren.relay.route.Route;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren relay}. */
@Command(
    name = "relay",
    description = "Send database events to RabbitMQ, or run SQL jobs for them.",
    footer = {
      "  pgwarren relay -c pgwarren.yaml --http 127.0.0.1:9188",
      "  pgwarren relay -c config.yaml     # a notify-rabbit file",
      "  pgwarren relay -c prcreds.yaml    # a postrabbit file"
    })
public final class RelayCommand implements Callable<Integer> {
  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Override
  public Integer call() {
    Layers layers = config.layers();
    Path file =
        layers
            .file()
            .orElseThrow(
                () -> Failure.usage("the relay needs a config file").hint("name one with -c"));
    List<Route> routes = RelayFile.routes(layers, config.file());
    if (routes.isEmpty()) {
      throw Failure.usage(file + " has no routes")
          .hint("list them under `routes`; notify-rabbit's entries need `enabled: true`");
    }
    RelaySettings settings =
        new RelaySettings(
            routes,
            file.toAbsolutePath().normalize().toString(),
            RelayFile.excludedColumns(layers, config.file(), routes));
    Node http = RelayFile.isForeign(config.file()) ? layers.get("http") : config.settings().http();
    return service.run(http, context -> new Relay(settings, context).run());
  }
}
