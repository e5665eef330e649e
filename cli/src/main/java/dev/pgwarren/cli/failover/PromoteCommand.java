package dev.pgwarren.cli.failover;

import com.fasterxml.jackson.annotation.JsonUnwrapped;
import dev.pgwarren.applier.postgres.admin.Handover;
import dev.pgwarren.cli.admin.OnPrimary;
import dev.pgwarren.cli.admin.Timeout;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.config.Caller;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.publisher.admin.Deadline;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code pgwarren promote}. */
@Command(
    name = "promote",
    description = {
      "Make a replica the primary.",
      "With --primary, that one is fenced and drained first, and nothing is lost."
    },
    footer = {
      "  pgwarren promote --name standby --replica postgres://warren@db2/shop \\",
      "      --primary postgres://warren@db1/shop",
      "  pgwarren promote --name standby --replica postgres://warren@db2/shop"
    })
public final class PromoteCommand implements Callable<Integer> {
  @Spec CommandSpec command = CommandSpec.create();
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final HookFlags hookFlags = new HookFlags();
  @Mixin final Confirmation confirmation = new Confirmation();

  @Option(
      names = "--force",
      description = "Promote a replica that is filtered, masked or not fully copied.")
  boolean force;

  @Option(
      names = "--undo",
      description = "Take back an interrupted promotion, and open the old primary.")
  boolean undo;

  @Option(
      names = "--unplanned",
      description = "Leave out the primary that the config file or the environment names.")
  boolean unplanned;

  @Option(
      names = "--dry-run",
      description = "Say whether the application could switch now, and exit 1 if not.")
  boolean dryRun;

  private @Nullable Readiness lastAnswer;

  /** {@code lacks} is null where an earlier run had made the switch. */
  record Report(@JsonUnwrapped Promotion.Result result, @Nullable List<Lack> lacks) {}

  @Override
  public Integer call() throws SQLException {
    Settings settings = on.settings();
    String name = settings.choices().requireName();
    if (dryRun && undo) {
      throw Failure.usage("--dry-run does not go with --undo");
    }
    Optional<OtherDatabase> other = settings.replica().other();
    if (other.isPresent()) {
      throw Failure.usage("promote does not apply to " + other.get().product())
          .hint("only a PostgreSQL replica can become the primary");
    }
    Duration limit = settings.layers().get("timeout").duration(Duration.ofMinutes(1));
    Database primary = settings.hasPrimary() && !unplanned ? settings.primary() : null;
    Switchover switchover =
        new Switchover(
            new Switchover.Settings(
                name, settings.choices().streamOf(name), settings.replica(), primary, null, limit),
            hookFlags.hooks(settings.layers()));
    try (Session target = settings.replica().open("command");
        Session source = primary == null ? null : openPrimary();
        SwitchLock lock = dryRun ? null : SwitchLock.take(settings.replica(), false)) {
      Promotion promotion = new Promotion(name, settings.choices().streamOf(name), target, source);
      if (dryRun) {
        Readiness readiness = promotion.rehearse(force);
        on.output().print(readiness, readiness::text);
        return readiness.ready() ? 0 : 1;
      }
      Optional<Switchover.Outcome> settled =
          Switchover.owesHook(target) ? switchover.settle() : Optional.empty();
      if (undo) {
        promotion.undo(new Deadline(limit));
        on.output()
            .print(
                Map.of("undone", name),
                () ->
                    name
                        + " is a replica as before"
                        + (source == null ? "" : ", and the primary takes writes"));
        return 0;
      } else if (settled.isPresent()) {
        return report(settled.get());
      }
      Handover.PromotionState now = promotion.examine(force);
      if (!now.promoted()) {
        confirmation.confirm(promotion.readiness(null).text() + "\n" + effect(name, primary, now));
      }
      // What it lacks is known only while it is a replica, and true only once it has caught up.
      Switchover.Work work =
          new Switchover.Work(() -> lastAnswer = promotion.readiness(null), () -> {});
      return report(runHeedingSignals(switchover, work));
    }
  }

  private static String effect(
      String name, @Nullable Database primary, Handover.PromotionState now) {
    return primary != null
        ? "Writes to the replicated tables of %s will fail from now on, and %s will take them."
            .formatted(primary, name)
        : name
            + " will become the primary as of batch "
            + now.position().batch()
            + ", cut at "
            + now.time()
            + ".\nWhat the old primary committed later is lost to it. Make sure that nothing writes there any more.";
  }

  // Ctrl-C must not leave the old primary fenced, or a pooler paused.
  private Switchover.Outcome runHeedingSignals(Switchover switchover, Switchover.Work work)
      throws SQLException {
    Caller caller = Caller.of(command);
    Shutdown stop = caller.context().shutdown();
    Shutdown ended = new Shutdown();
    if (caller.ownsProcess()) {
      Runnable onSignal =
          () -> {
            stop.request();
            ended.sleep(Duration.ofSeconds(20));
          };
      Runtime.getRuntime().addShutdownHook(new Thread(onSignal, "stop"));
    }
    try {
      return switchover.run(work, stop);
    } finally {
      ended.request();
    }
  }

  private int report(Switchover.Outcome outcome) {
    Readiness answer = lastAnswer;
    on.output()
        .print(
            new Report(outcome.result(), answer == null ? null : answer.lacks()),
            () -> text(outcome.result()) + (answer == null ? "" : answer.lacksText()));
    Failure hookFailure = outcome.hookFailure();
    if (hookFailure != null) {
      throw hookFailure;
    }
    return 0;
  }

  private Session openPrimary() {
    try {
      return on.open();
    } catch (SQLException e) {
      throw Failure.of(Condition.UNREACHABLE, "cannot reach the primary")
          .detail(Faults.describe(e))
          .hint("if it is lost, promote without --primary, or with --unplanned");
    }
  }

  private static String text(Promotion.Result result) {
    StringBuilder text =
        new StringBuilder(
            "%s is the primary, as of batch %d of %s%n"
                .formatted(result.name(), result.batch(), result.batchTime()));
    if (result.pauseSeconds() != null) {
      text.append("writes paused for ").append(result.pauseSeconds()).append(" s\n");
    }
    if (result.sequencesMoved() != null) {
      text.append(result.sequencesMoved()).append(" sequences were moved past the data\n");
    }
    text.append("next: point the application at it, and start a publisher there\n");
    if (!result.behind().isEmpty()) {
      text.append("keep the old publisher running until these have that batch: ")
          .append(String.join(", ", result.behind()))
          .append('\n');
    }
    return text.toString();
  }
}
