package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.publisher.admin.CaptureAdmin;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Pauses;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren resync}. */
@Command(
    name = "resync",
    description = {
      "Copy tables to a replica again. Readers see the old rows until the new ones commit.",
      "Without --name and --stream, renew the tables' capture triggers, and have every replica copy them."
    },
    footer = {
      "  pgwarren resync --primary postgres://warren@db1/shop --name standby",
      "  pgwarren resync --name standby --tables public.orders",
      "  pgwarren resync --tables public.orders"
    })
public final class ResyncCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Confirmation confirmation = new Confirmation();

  /** {@code done} is false where the copy waits for a resume, or for a process to start. */
  record Resynced(@Nullable String name, long tables, boolean done) {}

  @Override
  public Integer call() throws SQLException {
    ReplicaChoice choice = on.settings().choices().choice();
    if (choice.equals(ReplicaChoice.ALL) && !on.settings().layers().flags().containsKey("tables")) {
      throw Failure.usage("--name is missing")
          .hint("name a replica or, to have all of them copy some tables, pass --tables");
    }
    TablePatterns patterns = on.settings().tables();
    try (Session session = on.open()) {
      CaptureAdmin capture = new CaptureAdmin(session);
      int count = capture.tables(patterns).size();
      Replicas replicas = new Replicas(session);
      List<String> names = choice.equals(ReplicaChoice.ALL) ? List.of() : replicas.names(choice);
      confirmation.confirmOnTerminal(
          "The rows of "
              + patterns
              + " on "
              + (names.isEmpty() ? "every replica" : String.join(", ", names))
              + " will be replaced by the primary's.");
      Deadline deadline = timeout.start(on.settings(), Duration.ZERO);
      if (names.isEmpty()) {
        capture.renew(patterns, deadline);
        on.output()
            .print(
                new Resynced(null, count, false),
                () ->
                    "capture is renewed on "
                        + Plural.of(count, "table")
                        + ", which every replica will copy again");
        return 0;
      }
      List<Resynced> results = new ArrayList<>();
      List<String> lines = new ArrayList<>();
      for (String name : names) {
        long order = replicas.order(Order.Kind.RESYNC, name, patterns);
        boolean paused = new Pauses(session).isPaused(name);
        if (paused || !replicas.reachable(name)) {
          results.add(new Resynced(name, count, false));
          lines.add(
              name
                  + " will copy again once "
                  + (paused ? "it is resumed" : "its applier and the publisher are running"));
          continue;
        }
        long copied = Replicas.succeeded(replicas.outcome(order, name, deadline)).count();
        replicas.awaitUnlessStopped(name, deadline);
        results.add(new Resynced(name, copied, true));
        lines.add(name + " has copied " + Plural.of(copied, "table") + " again");
      }
      Resynced all =
          new Resynced(
              null,
              results.stream().mapToLong(Resynced::tables).sum(),
              results.stream().allMatch(Resynced::done));
      on.output().print(results.size() == 1 ? results.get(0) : all, () -> String.join("\n", lines));
      return 0;
    }
  }
}
