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
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren resync}. */
@Command(
    name = "resync",
    description = {
      "Copy tables to a replica again. Readers see the old rows until the new ones commit.",
      "Without --name, renew the tables' capture triggers, and have every replica copy them."
    },
    footer = {
      "  pgwarren resync --primary postgres://warren@db1/shop --name standby",
      "  pgwarren resync --name standby --tables public.orders",
      "  pgwarren resync --tables public.orders"
    })
public final class ResyncCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Confirmation confirmation = new Confirmation();

  /** {@code done} is false where the copy waits for a resume, or for a process to start. */
  record Resynced(@Nullable String name, long tables, boolean done) {}

  @Override
  public Integer call() throws SQLException {
    Optional<String> name = on.settings().name();
    if (name.isEmpty() && !on.settings().layers().flags().containsKey("tables")) {
      throw Failure.usage("--name is missing")
          .hint("name a replica or, to have all of them copy some tables, pass --tables");
    }
    TablePatterns patterns = on.settings().tables();
    try (Session session = on.open()) {
      CaptureAdmin capture = new CaptureAdmin(session);
      int count = capture.tables(patterns).size();
      Replicas replicas = new Replicas(session);
      if (name.isPresent()) {
        replicas.names(name);
      }
      confirmation.confirmOnTerminal(
          "The rows of "
              + patterns
              + " on "
              + name.orElse("every replica")
              + " will be replaced by the primary's.");
      Deadline deadline = timeout.start(on.settings(), Duration.ZERO);
      if (name.isEmpty()) {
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
      long order = replicas.order(Order.Kind.RESYNC, name.get(), patterns);
      boolean paused = new Pauses(session).isPaused(name.get());
      if (paused || !replicas.reachable(name.get())) {
        on.output()
            .print(
                new Resynced(name.get(), count, false),
                () ->
                    name.get()
                        + " will copy again once "
                        + (paused ? "it is resumed" : "its applier and the publisher are running"));
        return 0;
      }
      long copied = Replicas.succeeded(replicas.outcome(order, name.get(), deadline)).count();
      replicas.awaitUnlessStopped(name.get(), deadline);
      on.output()
          .print(
              new Resynced(name.get(), copied, true),
              () -> name.get() + " has copied " + Plural.of(copied, "table") + " again");
      return 0;
    }
  }
}
