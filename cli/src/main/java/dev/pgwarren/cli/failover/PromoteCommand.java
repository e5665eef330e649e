package dev.pgwarren.cli.failover;

import dev.pgwarren.applier.postgres.admin.Handover;
import dev.pgwarren.cli.admin.OnPrimary;
import dev.pgwarren.cli.admin.Timeout;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.publisher.admin.Deadline;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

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
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final Timeout timeout = new Timeout();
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

  @Override
  public Integer call() throws SQLException {
    Settings settings = on.settings();
    String name = settings.requireName();
    if (dryRun && undo) {
      throw Failure.usage("--dry-run does not go with --undo");
    }
    Optional<OtherDatabase> other = settings.replica().other();
    if (other.isPresent()) {
      throw Failure.usage("promote does not apply to " + other.get().product())
          .hint("only a PostgreSQL replica can become the primary");
    }
    Supplier<Deadline> deadline = () -> timeout.start(settings, Duration.ofMinutes(1));
    try (Session target = settings.replica().open("command");
        Session source = settings.hasPrimary() && !unplanned ? openPrimary() : null) {
      Promotion promotion = new Promotion(name, settings.stream(), target, source);
      if (dryRun) {
        Readiness readiness = promotion.rehearse(force);
        on.output().print(readiness, readiness::text);
        return readiness.ready() ? 0 : 1;
      } else if (undo) {
        promotion.undo(deadline.get());
        on.output()
            .print(
                Map.of("undone", name),
                () ->
                    name
                        + " is a replica as before"
                        + (source == null ? "" : ", and the primary takes writes"));
        return 0;
      }
      Handover.PromotionState now = promotion.examine(force);
      if (!now.promoted()) {
        confirmation.confirm(
            promotion.readiness(null).text()
                + "\n"
                + (source != null
                    ? "Writes to the replicated tables of "
                        + settings.primary()
                        + " will fail from now on, and "
                        + name
                        + " will take them."
                    : name
                        + " will become the primary as of batch "
                        + now.position().batch()
                        + ", cut at "
                        + now.time()
                        + ".\nWhat the old primary committed later is lost to it. Make sure that nothing writes there any more."));
      }
      Promotion.Result result = promotion.run(deadline);
      on.output().print(result, () -> text(result));
      return 0;
    }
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
          .append(String.join(", ", result.behind()));
    }
    return text.toString();
  }
}
