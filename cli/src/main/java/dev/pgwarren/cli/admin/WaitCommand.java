package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren wait}. */
@Command(
    name = "wait",
    description = "Return when the replicas hold everything committed before now.",
    footer = {
      "  pgwarren wait --primary postgres://warren@db1/shop",
      "  pgwarren wait --name standby --timeout 30s"
    })
public final class WaitCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Timeout timeout = new Timeout();

  @Override
  public Integer call() throws SQLException {
    Deadline deadline = timeout.start(on.settings(), Duration.ZERO);
    try (Session session = on.open()) {
      Replicas replicas = new Replicas(session);
      long batch = replicas.await(on.settings().choices().choice(), deadline);
      List<String> names = replicas.names(on.settings().choices().choice());
      on.output()
          .print(
              new Reached(batch, names),
              () -> String.join(", ", names) + " reached batch " + batch);
      return 0;
    }
  }

  record Reached(long batch, List<String> replicas) {}
}
