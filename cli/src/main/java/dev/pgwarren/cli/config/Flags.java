package dev.pgwarren.cli.config;

import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Mixins that declare the flags which commands share. {@link Settings} reads their values. */
public final class Flags {
  private Flags() {}

  /** For {@link Settings#primary}. */
  public static final class Primary {
    @Option(names = "--primary", paramLabel = "URL", description = "The primary database.")
    @Nullable String primary;
  }

  /** For {@link Settings#replica}. */
  public static final class Replica {
    @Option(names = "--replica", paramLabel = "URL", description = "The replica database.")
    @Nullable String replica;
  }

  /** For {@link Settings#name}. */
  public static final class Name {
    @Option(names = "--name", paramLabel = "NAME", description = "The replica's name.")
    @Nullable String name;
  }

  /** For {@link Settings#stream}. */
  public static final class Stream {
    @Option(
        names = "--stream",
        paramLabel = "NAME",
        description = "The name that a primary and its replicas share. Default: main.")
    @Nullable String stream;
  }

  /** For {@link Choices#choice}. */
  public static final class OneStream {
    @Option(
        names = "--stream",
        paramLabel = "NAME",
        description = "Only this one of the primary's streams. Default: all of them.")
    @Nullable String stream;
  }

  /** For {@link Settings#broker}. */
  public static final class Broker {
    @Option(
        names = "--broker",
        paramLabel = "URL",
        description = "The RabbitMQ broker. Repeat it for each node of a cluster.")
    @Nullable List<String> broker;
  }

  /** For {@link Settings#tables}, and the tables of a publisher or an applier. */
  public static final class Tables {
    @Option(
        names = "--tables",
        paramLabel = "PATTERNS",
        description = "Tables, separated by commas; * matches anything and ! leaves out.")
    @Nullable List<String> tables;
  }
}
