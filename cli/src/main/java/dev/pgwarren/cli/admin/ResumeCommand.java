package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.admin.Pauses;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren resume}. */
@Command(
    name = "resume",
    description = "Let a paused replica go on.",
    footer = {"  pgwarren resume --primary postgres://warren@db1/shop --name reports"})
public final class ResumeCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Timeout timeout = new Timeout();

  /** {@code done} is false where the applier cannot be reached. */
  record Resumed(String name, boolean wasPaused, boolean done) {
    String text() {
      if (!wasPaused) {
        return name + " was not paused";
      }
      return name
          + (done ? " goes on" : " will go on once its applier and the publisher are running");
    }
  }

  @Override
  public Integer call() throws SQLException {
    ReplicaChoice choice = on.settings().choices().requireChoice();
    try (Session session = on.open()) {
      String name = new Replicas(session).one(choice);
      Pauses pauses = new Pauses(session);
      boolean wasPaused = pauses.isPaused(name);
      boolean done = pauses.resume(name, timeout.start(on.settings(), Duration.ZERO));
      Resumed resumed = new Resumed(name, wasPaused, done);
      on.output().print(resumed, resumed::text);
      return 0;
    }
  }
}
