package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.publisher.admin.Deadline;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The mixin of a command that waits: {@code --timeout}. */
public final class Timeout {
  @Option(
      names = "--timeout",
      paramLabel = "DURATION",
      description = "Give up after this long, such as 30s or 5m.")
  @Nullable String timeout;

  /** A fallback of zero waits for ever. */
  public Deadline start(Settings settings, Duration fallback) {
    return new Deadline(settings.layers().get("timeout").duration(fallback));
  }
}
