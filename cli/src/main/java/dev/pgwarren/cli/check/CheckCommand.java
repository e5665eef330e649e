package dev.pgwarren.cli.check;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.report.Output;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren check}. */
@Command(
    name = "check",
    description = "Check the config and the servers that it names, and change nothing.",
    footer = {
      "  pgwarren check --primary postgres://warren@db1/shop --tables 'public.*'",
      "  pgwarren check -c pgwarren.yaml --name germany",
      "  pgwarren check --offline -c pgwarren.yaml"
    })
public final class CheckCommand implements Callable<Integer> {
  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final Flags.Name name = new Flags.Name();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final Output output = new Output();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(names = "--objects", paramLabel = "SCOPE", description = "As for publish: tables or all.")
  @Nullable String objects;

  @Option(
      names = "--capture",
      paramLabel = "KIND",
      description = "As for publish: triggers or wal.")
  @Nullable String capture;

  @Option(
      names = "--offline",
      description = "Connect to nothing, and print the resolved config without its secrets.")
  boolean offline;

  @Override
  public Integer call() {
    if (!offline) {
      CheckReport report = CheckReport.of(Preflight.run(config.layers(), config.file()));
      output.print(report, report::text);
      return report.errors() == 0 ? 0 : 1;
    }
    Map<String, Object> resolved = ResolvedConfig.of(config.layers(), config.file());
    output.print(resolved, () -> ResolvedConfig.yaml(resolved));
    return 0;
  }
}
