package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.admin.Pauses;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren pause}. */
@Command(
    name = "pause",
    description = {
      "Hold a replica at its batch until it is resumed.",
      "The primary keeps the log for it, up to max-log-size."
    },
    footer = {"  pgwarren pause --primary postgres://warren@db1/shop --name reports"})
public final class PauseCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Timeout timeout = new Timeout();

  /** {@code done} is false, and the batch unknown, where the applier cannot be reached. */
  record Paused(String name, boolean done, @Nullable Long batch) {
    String text() {
      if (!done) {
        return name + " cannot be reached now; it is paused from when it next reports";
      }
      return name
          + " is paused "
          + (batch == null ? "before its first batch" : "at batch " + batch);
    }
  }

  @Override
  public Integer call() throws SQLException {
    ReplicaChoice choice = on.settings().choices().requireChoice();
    try (Session session = on.open()) {
      String name = new Replicas(session).one(choice);
      boolean done = new Pauses(session).pause(name, timeout.start(on.settings(), Duration.ZERO));
      Long batch =
          done
              ? PrimaryStatus.read(session).only(Optional.of(name)).replicas().get(0).batch()
              : null;
      Paused paused = new Paused(name, done, batch);
      on.output().print(paused, paused::text);
      return 0;
    }
  }
}
