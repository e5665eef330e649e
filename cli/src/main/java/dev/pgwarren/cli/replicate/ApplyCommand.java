package dev.pgwarren.cli.replicate;

import dev.pgwarren.applier.Applier;
import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.cli.config.ApplierFlags;
import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.transport.Transport;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren apply}. */
@Command(
    name = "apply",
    description = "Copy the published tables to a replica and keep them current.",
    footer = {
      "  pgwarren apply --name standby --replica postgres://warren@db2/shop \\",
      "      --broker amqp://mq",
      "  pgwarren apply -c pgwarren.yaml --name germany"
    })
public final class ApplyCommand implements Callable<Integer> {
  @Mixin final Flags.Name name = new Flags.Name();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final ApplierFlags applier = new ApplierFlags();
  @Mixin final Confirmation confirmation = new Confirmation();
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(
      names = "--objects",
      paramLabel = "SCOPE",
      description = "all (default): whatever the primary publishes. Or only tables.")
  @Nullable String objects;

  @Override
  public Integer call() {
    Settings given = config.settings();
    ApplierSettings settings = given.applier();
    Transport transport = new RabbitTransport(given.broker(settings.name()));
    return service.run(
        given.http(settings.name()),
        context -> new Applier(settings, context, confirmation::approve, transport).run());
  }
}
