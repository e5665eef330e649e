package dev.pgwarren.cli.operate;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.publisher.operate.PrimaryStatus;
import dev.pgwarren.publisher.operate.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren status}. */
@Command(
    name = "status",
    description = "Show each replica's state and lag, the log's size, and the publisher.",
    footer = {
      "  pgwarren status --primary postgres://warren@db1/shop",
      "  pgwarren status --max-lag 30s --json",
      "  pgwarren status --watch"
    })
public final class StatusCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();

  @Option(
      names = "--max-lag",
      paramLabel = "DURATION",
      description = "Exit 1 unless a publisher runs and the replicas stream within this lag.")
  @Nullable String maxLag;

  @Option(names = "--watch", description = "Refresh each second.")
  boolean watch;

  @Override
  public Integer call() throws SQLException, InterruptedException {
    Node limit = on.settings().layers().get("max-lag");
    Duration lag = limit.duration(Duration.ZERO);
    try (Session session = on.open()) {
      Optional<String> name = on.settings().name();
      if (name.isPresent()) {
        new Replicas(session).names(name);
      }
      while (true) {
        PrimaryStatus status = PrimaryStatus.read(session).only(name);
        String clear = watch && System.console() != null ? "\u001b[H\u001b[2J" : "";
        on.output().print(status, () -> clear + StatusText.of(status));
        if (!watch) {
          List<String> alarms = limit.isPresent() ? alarms(status, lag) : List.of();
          if (!alarms.isEmpty()) {
            throw Failure.of("lagging", String.join("; ", alarms));
          }
          return 0;
        }
        Thread.sleep(1000);
      }
    }
  }

  private static List<String> alarms(PrimaryStatus status, Duration limit) {
    List<String> alarms = new ArrayList<>();
    if (!status.publisher()) {
      alarms.add("no publisher is running");
    }
    if (status.replicas().isEmpty()) {
      alarms.add("no replica has joined");
    }
    for (PrimaryStatus.ReplicaStatus replica : status.replicas()) {
      if (!replica.state().equals("streaming")) {
        alarms.add(replica.name() + " is " + replica.state());
      } else if (replica.lagSeconds() * 1000 > limit.toMillis()) {
        alarms.add(replica.name() + " is " + replica.lagSeconds() + " s behind");
      }
    }
    return alarms;
  }
}
