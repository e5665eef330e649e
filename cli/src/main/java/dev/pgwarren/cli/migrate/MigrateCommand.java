package dev.pgwarren.cli.migrate;

import dev.pgwarren.applier.postgres.admin.ReplicaAdmin;
import dev.pgwarren.cli.admin.Timeout;
import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.failover.HookFlags;
import dev.pgwarren.cli.migrate.MigrationPlanner.Request;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.cli.report.Output;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.process.Context;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren migrate}. */
@Command(
    name = "migrate",
    description = {
      "Move a live database to another server, with a way back. Needs no broker.",
      "It checks, copies, verifies, asks, switches, and then feeds the old database until it is"
          + " stopped. After any interruption, the same command goes on."
    },
    footer = {
      "  pgwarren migrate --primary \"$OLD\" --replica \"$NEW\" --dry-run",
      "  pgwarren migrate --primary \"$OLD\" --replica \"$NEW\" \\",
      "      --before-switch ./pause --after-switch ./repoint --on-abort ./resume",
      "  pgwarren migrate --primary \"$OLD\" --replica \"$NEW\" --finish"
    })
public final class MigrateCommand implements Callable<Integer> {
  private static final Logger LOG = LoggerFactory.getLogger(MigrateCommand.class);

  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final HookFlags hookFlags = new HookFlags();
  @Mixin final Confirmation confirmation = new Confirmation();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Flags.Name name = new Flags.Name();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Tuning tuning = new Tuning();
  @Mixin final Output output = new Output();
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(
      names = "--dry-run",
      description = "Give the plan, the size and each obstacle, and exit 1 if there is one.")
  boolean dryRun;

  @Option(names = "--back", description = "Switch back to the old database.")
  boolean back;

  @Option(names = "--finish", description = "Remove what migrate installed from both databases.")
  boolean finish;

  @Option(
      names = "--without",
      split = ",",
      paramLabel = "NAME",
      description = "Switch although this is lacking, by its name or kind.")
  List<String> without = List.of();

  @Option(
      names = "--no-verify",
      description = "Do not compare the rows, as when an earlier run has just done so.")
  boolean noVerify;

  /** The flags of {@code publish} and {@code apply} that bear on a move. */
  static final class Tuning {
    @Option(
        names = "--adopt",
        description = "Take over tables that are not empty, and move only the rows that differ.")
    boolean adopt;

    @Option(names = "--replace", description = "Replace the rows of tables that are not empty.")
    boolean replace;

    @Option(names = "--copy-workers", paramLabel = "N", description = "As for apply.")
    @Nullable String copyWorkers;

    @Option(names = "--copy-rate", paramLabel = "SIZE", description = "As for publish.")
    @Nullable String copyRate;

    @Option(names = "--max-log-size", paramLabel = "SIZE", description = "As for publish.")
    @Nullable String maxLogSize;

    @Option(
        names = "--capture",
        paramLabel = "KIND",
        description = "As for publish, on the old database.")
    @Nullable String capture;
  }

  @Override
  public Integer call() throws SQLException {
    if (back && finish) {
      throw Failure.usage("--back does not go with --finish").hint("run one, and then the other");
    }
    Request request = finish ? Request.FINISH : back ? Request.BACK : Request.FORWARD;
    Move move = move(config.settings());
    Dialogue dialogue =
        new Dialogue(move, output, confirmation, config.layers().flags().containsKey("yes"));
    if (dryRun) {
      Survey survey = Survey.of(move);
      Plan plan = Plan.of(move, survey, MigrationPlanner.plan(survey.facts(), request));
      output.print(plan, plan::text);
      return plan.errors() == 0 ? 0 : 1;
    } else if (finish) {
      Survey survey = Survey.of(move);
      if (!survey.facts().recorded()) {
        removeUnused(move);
        dialogue.finished(End.OLD, "there is no migration between these, so nothing to remove");
        return 0;
      }
      confirmation.confirm(new Cleanup(move, Migration.closed(survey)).plan());
    }
    return service.run(move.settings().http(), context -> run(move, dialogue, request, context));
  }

  // A lost connection is a kill in small: the next plan starts from what the databases hold.
  private void run(Move move, Dialogue dialogue, Request request, Context context) {
    Failure hookFailure = null;
    for (boolean again = false; !context.shutdown().requested(); again = true) {
      Migration migration = new Migration(move, dialogue, context);
      try (migration) {
        migration.run(request, !again && (finish || confirmation.answerable()));
        break;
      } catch (SQLException e) {
        if (!Faults.isTransient(e) || !migration.mayRetry(again)) {
          throw Failure.of(Condition.FAILED, Faults.describe(e))
              .hint("the same command goes on from here");
        }
        LOG.warn("{}; trying again", Faults.describe(e));
        context.shutdown().sleep(context.timings().longestRetry());
      } finally {
        hookFailure = migration.hookFailure() == null ? hookFailure : migration.hookFailure();
      }
    }
    if (context.shutdown().requested() && request != Request.FINISH) {
      LOG.info(
          "the primary's change log grows until the same command goes on, or --finish ends the migration");
    }
    if (hookFailure != null) {
      throw hookFailure;
    }
  }

  // A kill between the first installation and the record leaves a replica of no stream.
  private static void removeUnused(Move move) throws SQLException {
    try (Session session = move.open(End.NEW)) {
      ReplicaAdmin admin = new ReplicaAdmin(session);
      if (Component.REPLICA.isInstalled(session) && admin.streams().isEmpty()) {
        admin.remove(List.of());
      }
    }
  }

  private Move move(Settings settings) {
    Move move =
        new Move(
            settings,
            settings.withDefaults(Map.of("tables", List.of("*.*"))).publisher(),
            settings.applier(),
            hookFlags.hooks(settings.layers()),
            without,
            !noVerify,
            settings.layers().get("timeout").duration(Duration.ofMinutes(1)));
    if (move.database(End.NEW).other().isPresent()) {
      throw Failure.usage("migrate moves only to PostgreSQL")
          .hint("for a copy in another database: pgwarren sync");
    } else if (!move.publishing().excludeColumns().isEmpty()
        || !move.applying().rules().isEmpty()) {
      throw Failure.usage("migrate moves whole tables, and the settings filter or mask some")
          .hint("use a config file without exclude-columns and without rules for this replica");
    }
    return move;
  }
}
