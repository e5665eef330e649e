package dev.pgwarren.cli.sync;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.OtherReplicas;
import dev.pgwarren.cli.admin.Timeout;
import dev.pgwarren.cli.config.ApplierFlags;
import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.PublisherFlags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.page.StatusPage;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.maintenance.Retention;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicReference;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren sync}. */
@Command(
    name = "sync",
    description = {
      "Copy tables to replicas and keep them current, with no broker.",
      "Without --tables, it takes what the primary already publishes, or else every table.",
      "Capture stays installed when it ends, and keeps changes for the next run. To remove it: pgwarren uninstall --primary URL"
    },
    footer = {
      "  pgwarren sync --primary postgres://db1/shop --replica postgres://db2/shop",
      "  pgwarren sync --primary postgres://db1/shop --replica sqlite:shop.db --once",
      "  pgwarren sync -c pgwarren.yaml --http 127.0.0.1:9187"
    })
public final class SyncCommand implements Callable<Integer> {
  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final Flags.Name name = new Flags.Name();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final PublisherFlags publisherFlags = new PublisherFlags();
  @Mixin final ApplierFlags applierFlags = new ApplierFlags();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Confirmation confirmation = new Confirmation();
  @Mixin final Service service = new Service();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(
      names = "--once",
      description = "Exit when the replicas hold all that was committed before the start.")
  boolean once;

  @Override
  public Integer call() {
    Settings given = config.settings();
    // A wrong config fails before anything is contacted.
    PublisherSettings provisional = given.withDefaults(Published.EVERY_TABLE).publisher();
    for (ApplierSettings each : given.localAppliers()) {
      each.replica().other().ifPresent(other -> OtherReplicas.requireApplicable(each, other));
    }
    boolean onlyOnce = given.layers().get("once").bool(false);
    if (!onlyOnce && given.layers().flags().containsKey("timeout")) {
      throw Failure.usage("--timeout needs --once").hint("without --once, sync runs until stopped");
    }
    Deadline deadline = timeout.start(given, Duration.ZERO);
    return StatusPage.serve(
        service,
        given.publisherHttp(),
        provisional,
        context -> {
          if (onlyOnce) {
            catchUp(given, deadline, context);
          } else {
            follow(given, context);
          }
        });
  }

  private void follow(Settings given, Context context) {
    AtomicReference<Settings> prepared = new AtomicReference<>();
    Retry.onPrimary(
        "start",
        context,
        working -> {
          try (Session session = given.primary().open("command")) {
            prepared.set(prepare(given, session));
          }
          working.run();
        });
    Settings settings = prepared.get();
    if (settings == null) {
      return;
    }
    try (LagLine lag = lagLine(settings);
        Replication replication = start(settings, lag, context)) {
      while (replication.runFor(Duration.ofMillis(500))) {
        // Remote appliers may still need the old primary's last batches.
        if (replication.promoted() && !settings.hasBroker()) {
          log().info("to feed the old primary from the new one, swap --primary and --replica");
          return;
        }
      }
      if (replication.started()) {
        log().info("capture stays installed; to remove it: pgwarren uninstall --primary URL");
      }
    }
  }

  private void catchUp(Settings given, Deadline deadline, Context context) {
    try (Session session = given.primary().open("command")) {
      Settings settings = prepare(given, session);
      CatchUp catchUp = new CatchUp(session, context.health(), deadline);
      long batch;
      try (LagLine lag = lagLine(settings);
          Replication replication = start(settings, lag, context)) {
        batch = catchUp.await(replication, settings);
      }
      Retention.cleanAfter(session, settings.publisher().maxLogSize(), context);
      log().info("{} reached batch {}", String.join(", ", names(settings)), batch);
    } catch (SQLException e) {
      throw Failure.of(Condition.FAILED, Faults.describe(e));
    }
  }

  // Triggers are installed only once there is a replica to take what they log.
  private static Settings prepare(Settings given, Session primary) throws SQLException {
    if (!Component.CAPTURE.isInstalled(primary)) {
      for (ApplierSettings each : given.localAppliers()) {
        if (each.replica().other().isEmpty()) {
          examine(each, primary, given.layers().flags().containsKey("yes"));
        }
      }
    }
    Settings settings = Published.complete(given, primary);
    for (ApplierSettings each : settings.localAppliers()) {
      if (!each.stream().equals(settings.choices().mainStream())
          && !settings.choices().isFurther(each.stream())) {
        throw Failure.usage(
                "replica \""
                    + each.name()
                    + "\" follows the stream "
                    + each.stream()
                    + ", which the primary does not have")
            .hint("add it under primary.streams in the config file");
      }
    }
    return settings;
  }

  private static void examine(ApplierSettings replica, Session primary, boolean confirmed)
      throws SQLException {
    Mixup mixup;
    try (Session session = reach(replica)) {
      mixup = Mixup.of(primary, session);
    }
    String name = "replica \"" + replica.name() + '"';
    if (mixup.same()) {
      throw Failure.usage(name + " is the primary itself")
          .hint("check --primary and --replica; nothing was installed");
    } else if (mixup.exchanged() && !confirmed) {
      throw Failure.usage(
              "the primary has no table, and " + name + " has " + mixup.otherTablesText())
          .hint("--primary and --replica may be exchanged; if they are right, add --yes");
    }
  }

  private static Session reach(ApplierSettings replica) {
    try {
      return replica.replica().open("command");
    } catch (SQLException e) {
      throw Failure.of(Condition.UNREACHABLE, "cannot reach replica \"" + replica.name() + '"')
          .detail(Faults.describe(e))
          .hint("check its URL; nothing was installed in the primary");
    }
  }

  private Replication start(Settings settings, LagLine lag, Context context) {
    PublisherSettings publisher =
        settings.publisher().withConfirmed(settings.layers().flags().containsKey("yes"));
    log().info("replicating {} from {}", publisher.tables(), publisher.primary());
    lag.start();
    return new Replication(
        publisher,
        settings.localAppliers(),
        context,
        replacement -> lag.hideDuring(() -> confirmation.approve(replacement)));
  }

  private static LagLine lagLine(Settings settings) {
    return new LagLine(settings.primary(), names(settings));
  }

  private static List<String> names(Settings settings) {
    return settings.localAppliers().stream()
        .map(replica -> CatchUp.nameOf(replica, settings))
        .toList();
  }

  // Not a constant, so that commands which log nothing need not start the logger.
  private static Logger log() {
    return LoggerFactory.getLogger(SyncCommand.class);
  }
}
