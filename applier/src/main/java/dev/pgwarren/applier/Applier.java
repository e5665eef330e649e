package dev.pgwarren.applier;

import dev.pgwarren.applier.follow.Follower;
import dev.pgwarren.applier.follow.Memory;
import dev.pgwarren.applier.link.Feed;
import dev.pgwarren.applier.link.Link;
import dev.pgwarren.applier.link.Publishers;
import dev.pgwarren.applier.link.Reporter;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.state.ReplicaStore;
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
  private final Follower.Options options;

  public Applier(ApplierSettings settings, Shutdown shutdown, Health health) {
    this.settings = settings;
    this.shutdown = shutdown;
    this.health = health;
    options =
        new Follower.Options(
            settings.stream(),
            settings.name(),
            settings.replica(),
            new Selection.Wishes(settings.tables(), settings.rules()),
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
      ReplicaStore store = new ReplicaStore(session, settings.stream());
      for (int tries = 0; !store.tryLock(); tries++) {
        working.run();
        if (tries == 0) {
          LOG.info("another applier is at work on {}; waiting", settings.replica());
        }
        if (!shutdown.sleep(PAUSE)) {
          return;
        }
      }
      if (ReplicaStore.streams(session).contains(settings.stream())
          && store.place().orElseThrow().promoted()) {
        LOG.info("this database has been promoted to primary, so there is nothing more to apply");
        return;
      }
      ReplicaSetup.run(store, settings.name());
      String title = "pgwarren applier " + settings.name();
      Link link =
          new Link(
              scope.add(settings.broker().open(title)),
              scope.add(settings.broker().open(title + " control")),
              settings.stream(),
              settings.name(),
              settings.maxQueueSize());
      Reporter reporter = new Reporter(link);
      Worker reporting = scope.start("report", reporter::run);
      Worker following = scope.start("apply", () -> follow(session, link, reporter));
      working.run();
      LOG.info(
          "replica {} is connected to the stream {} on {}",
          settings.name(),
          settings.stream(),
          settings.broker());
      while (!shutdown.requested() && following.running() && reporting.running()) {
        following.join(PAUSE);
      }
      following.interrupt();
      reporting.interrupt();
      Worker.start("farewell", () -> reporter.announce(Report.State.OFFLINE, null)).join(PAUSE);
    }
  }

  private void follow(Session session, Link link, Reporter reporter)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    Memory memory = new Memory();
    Feed feed = new Feed(link);
    while (true) {
      long began = System.nanoTime();
      Follower follower = new Follower(options, session, link, reporter, feed, memory, health);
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

  private static void rest(Link link, Reporter reporter, long attemptNanos)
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

  private static Set<Order> openOrders(Link link, Reporter reporter) throws IOException {
    Set<Order> orders = new HashSet<>();
    for (Publishers.Word word : link.publishers().fresh()) {
      orders.addAll(reporter.open(word));
    }
    return orders;
  }
}
