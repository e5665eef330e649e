package dev.pgwarren.applier;

import dev.pgwarren.applier.apply.ApplyWorker;
import dev.pgwarren.applier.apply.Memory;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.transport.AckTracker;
import dev.pgwarren.applier.transport.BatchReceiver;
import dev.pgwarren.applier.transport.BrokerLink;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps one replica current, once it holds that replica's lock. */
public final class Applier {
  private static final Logger LOG = LoggerFactory.getLogger(Applier.class);
  private static final Duration PAUSE = Duration.ofMillis(250);

  private final ApplierSettings settings;
  private final Shutdown shutdown;
  private final Health health;
  private final ApplyWorker.Options options;

  public Applier(ApplierSettings settings, Shutdown shutdown, Health health) {
    this.settings = settings;
    this.shutdown = shutdown;
    this.health = health;
    options =
        new ApplyWorker.Options(
            settings.stream(),
            settings.name(),
            settings.replica(),
            new Selection.Settings(settings.tables(), settings.rules()),
            settings.schema(),
            settings.onConflict(),
            settings.replace());
  }

  /** Returns once a stop is requested, or the replica has been promoted. */
  public void run() {
    Retry.onReplica("replica " + settings.name(), shutdown, health, this::connect);
  }

  private void connect(Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    try (Scope scope = new Scope()) {
      Session session = scope.add(settings.replica().open("applier"));
      StateStore store = new StateStore(session, settings.stream());
      for (int tries = 0; !store.tryLock(); tries++) {
        working.run();
        if (tries == 0) {
          LOG.info("another applier is at work on {}; waiting", settings.replica());
        }
        if (!shutdown.sleep(PAUSE)) {
          return;
        }
      }
      if (StateStore.streams(session).contains(settings.stream())
          && store.checkpoint().orElseThrow().promoted()) {
        LOG.info("this database has been promoted to primary, so there is nothing more to apply");
        return;
      }
      ReplicaSetup.run(store, settings.name());
      String title = "pgwarren applier " + settings.name();
      BrokerLink link =
          new BrokerLink(
              scope.add(settings.broker().open(title)),
              scope.add(settings.broker().open(title + " control")),
              settings.stream(),
              settings.name(),
              settings.maxQueueSize());
      StatusReporter reporter = new StatusReporter(link);
      Worker reporting = scope.start("report", reporter::run);
      Worker acknowledging = scope.start("acknowledge", link::acknowledgeInTime);
      Worker following = scope.start("apply", () -> follow(session, link, reporter));
      working.run();
      LOG.info(
          "replica {} is connected to the stream {} on {}",
          settings.name(),
          settings.stream(),
          settings.broker());
      while (!shutdown.requested()
          && following.running()
          && reporting.running()
          && acknowledging.running()) {
        following.join(PAUSE);
      }
      following.interrupt();
      reporting.interrupt();
      Worker.start("farewell", () -> reporter.announce(Report.State.OFFLINE, null)).join(PAUSE);
    }
  }

  private void follow(Session session, BrokerLink link, StatusReporter reporter)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    Memory memory = new Memory();
    BatchReceiver feed = new BatchReceiver(link);
    while (true) {
      long began = System.nanoTime();
      ApplyWorker follower =
          new ApplyWorker(options, session, link, reporter, feed, memory, health);
      Failure stop;
      try (follower) {
        follower.run();
        return;
      } catch (Failure e) {
        stop = e;
      } catch (SQLException e) {
        if (Faults.isPassing(e)) {
          throw e;
        }
        stop =
            Failure.of(Condition.DATABASE_ERROR, "replica \"" + settings.name() + "\" has stopped")
                .detail(Faults.describe(e));
      }
      session.rollback();
      // Before a replica has begun, only a schema change by hand is waited for.
      if (stop.condition().handling() == Condition.Handling.EXIT
          || (!follower.begun() && stop.condition() != Condition.SCHEMA_CHANGE_NEEDED)) {
        reporter.announce(Report.State.STOPPED, stop);
        throw stop;
      }
      boolean first = memory.stop() == null;
      if (memory.stopped(stop)) {
        LOG.error("{} ({})", stop.text(), stop.condition());
      }
      health.failing("stopped", stop.text());
      reporter.announce(Report.State.STOPPED, stop);
      // An attempt that took long to fail is repeated less often.
      rest(link, reporter, first ? 0 : System.nanoTime() - began);
    }
  }

  private static void rest(BrokerLink link, StatusReporter reporter, long attemptNanos)
      throws IOException, InterruptedException {
    Set<Order> known = openOrders(link, reporter);
    Ticker over =
        Ticker.after(
            Duration.ofNanos(
                Math.max(1_000_000_000L, Math.min(3 * attemptNanos, 60_000_000_000L))));
    do {
      link.check();
      link.publishers().awaitWord(PAUSE);
    } while (!over.expired() && known.containsAll(openOrders(link, reporter)));
  }

  private static Set<Order> openOrders(BrokerLink link, StatusReporter reporter)
      throws IOException {
    Set<Order> orders = new HashSet<>();
    for (AckTracker.Word word : link.publishers().fresh()) {
      orders.addAll(reporter.open(word));
    }
    return orders;
  }
}
