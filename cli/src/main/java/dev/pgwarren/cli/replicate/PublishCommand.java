package dev.pgwarren.cli.replicate;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.PublisherFlags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.page.StatusPage;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.publisher.Publisher;
import dev.pgwarren.publisher.PublisherSettings;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren publish}. */
@Command(
    name = "publish",
    description = "Capture changes on the primary and send them to the broker.",
    footer = {
      "  pgwarren publish --primary postgres://warren@db1/shop --broker amqp://mq \\",
      "      --tables 'public.*,!public.sessions'",
      "  pgwarren publish -c pgwarren.yaml --http 127.0.0.1:9187"
    })
public final class PublishCommand implements Callable<Integer> {
  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final PublisherFlags publisher = new PublisherFlags();
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(
      names = {"-y", "--yes"},
      description = {
        "Start even if tables lose capture while a pattern matches nothing, or if the database has a publication FOR ALL TABLES."
      })
  boolean yes;

  @Override
  public Integer call() {
    Settings given = config.settings();
    PublisherSettings settings = given.publisher().withConfirmed(yes);
    Transport transport = new RabbitTransport(given.broker());
    return StatusPage.serve(
        service,
        given.publisherHttp(),
        settings,
        context -> new Publisher(settings, context, transport).run());
  }
}
