package dev.pgwarren.cli.replicate;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.page.StatusPage;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.publisher.Publisher;
import dev.pgwarren.publisher.PublisherSettings;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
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
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(
      names = "--objects",
      paramLabel = "SCOPE",
      description =
          "tables (default), or all: also views, functions, triggers, policies, owners and grants.")
  @Nullable String objects;

  @Option(
      names = "--exclude-columns",
      paramLabel = "COLUMNS",
      description = "Columns that never leave the primary, as schema.table.column.")
  @Nullable List<String> excludeColumns;

  @Option(
      names = "--max-log-size",
      paramLabel = "SIZE",
      description = "The most log to keep for replicas that are behind. Default: 10GB.")
  @Nullable String maxLogSize;

  @Option(
      names = "--copy-readers",
      paramLabel = "N",
      description = "The most sessions that read for all copies together. Default: 8.")
  @Nullable String copyReaders;

  @Option(
      names = "--copy-rate",
      paramLabel = "SIZE",
      description = "The most that all copies together read in a second. Default: no limit.")
  @Nullable String copyRate;

  @Option(
      names = {"-y", "--yes"},
      description = {
        "Start even if tables lose capture while a pattern matches nothing, or if the database has a publication FOR ALL TABLES."
      })
  boolean yes;

  @Override
  public Integer call() {
    PublisherSettings settings = config.settings().publisher().withConfirmed(yes);
    Optional<StatusPage> page =
        config.layers().get("http").isPresent()
            ? Optional.of(new StatusPage(settings, service))
            : Optional.empty();
    try {
      return service.run(config.layers(), context -> new Publisher(settings, context).run());
    } finally {
      page.ifPresent(StatusPage::close);
    }
  }
}
