package dev.pgwarren.cli.config;

import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that {@code publish} and {@code sync} share. {@link Settings} reads their values. */
public final class PublisherFlags {
  @Option(
      names = "--objects",
      paramLabel = "SCOPE",
      description =
          "tables (default), or all: also views, functions, triggers, policies, owners and grants.")
  @Nullable String objects;

  @Option(
      names = "--capture",
      paramLabel = "KIND",
      description =
          "triggers (default), or wal: cheaper for writers, and needs wal_level = logical.")
  @Nullable String capture;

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
}
