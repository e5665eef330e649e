package dev.pgwarren.cli.replicate;

import dev.pgwarren.applier.Applier;
import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.cli.service.Service;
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
  @Mixin final Confirmation confirmation = new Confirmation();
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(names = "--replace", description = "Replace the rows of tables that are not empty.")
  boolean replace;

  @Option(
      names = "--adopt",
      description = "Take over tables that are not empty, and move only the rows that differ.")
  boolean adopt;

  @Option(
      names = "--read-only",
      description = "Make the replicated tables refuse every write but the applier's.")
  boolean readOnly;

  @Option(
      names = "--objects",
      paramLabel = "SCOPE",
      description = "all (default): whatever the primary publishes. Or only tables.")
  @Nullable String objects;

  @Option(
      names = "--schema",
      paramLabel = "POLICY",
      description = "On a schema change: follow (default), additive or manual.")
  @Nullable String schema;

  @Option(
      names = "--on-conflict",
      paramLabel = "POLICY",
      description = "When someone wrote to the replica: overwrite (default) or stop.")
  @Nullable String onConflict;

  @Option(
      names = "--verify-every",
      paramLabel = "DURATION",
      description =
          "Compare with the primary in the background this often; 0 is never. Default: 24h.")
  @Nullable String verifyEvery;

  @Option(
      names = "--on-difference",
      paramLabel = "POLICY",
      description = "When that finds a difference: report (default) or repair.")
  @Nullable String onDifference;

  @Option(
      names = "--max-queue-size",
      paramLabel = "SIZE",
      description = "The most that the broker holds for this replica. Default: 64MB.")
  @Nullable String maxQueueSize;

  @Option(
      names = "--copy-workers",
      paramLabel = "N",
      description = "Tables, or slices of one, to copy at once. Default: the cores, from 4 to 8.")
  @Nullable String copyWorkers;

  @Option(
      names = "--compress",
      description = "Have copies and replays compressed, for a slow link to the broker.")
  boolean compress;

  @Override
  public Integer call() {
    ApplierSettings settings = config.settings().applier();
    return service.run(
        config.layers(), context -> new Applier(settings, context, this::approve).run());
  }

  private void approve(Replacement replacement) {
    if (confirmation.answerable()) {
      confirmation.confirm(replacement.text());
    } else {
      replacement.approveUnattended();
    }
  }
}
