package dev.pgwarren.cli.config;

import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that {@code apply} and {@code sync} share. {@link Settings} reads their values. */
public final class ApplierFlags {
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
      description = "The most that is queued for a replica. Default: 64MB.")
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
}
