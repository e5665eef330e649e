package dev.pgwarren.publisher;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.LockHolder;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.batch.CutLoop;
import dev.pgwarren.publisher.capture.Allowlist;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.CaptureKind;
import dev.pgwarren.publisher.capture.CaptureSetup;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.catalog.ObjectTracker;
import dev.pgwarren.publisher.copy.RowRoom;
import dev.pgwarren.publisher.copy.Snapshots;
import dev.pgwarren.publisher.maintenance.MaintenanceLoop;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.send.FlowControl;
import dev.pgwarren.publisher.send.LiveStream;
import dev.pgwarren.publisher.send.LogReader;
import dev.pgwarren.publisher.session.ControlLoop;
import dev.pgwarren.publisher.stream.StreamService;
import dev.pgwarren.publisher.stream.Upstream;
import dev.pgwarren.publisher.wal.WalCapture;
import dev.pgwarren.publisher.wal.WalNeeds;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Installs capture in a primary and publishes its changes, once it holds the primary's lock. */
public final class Publisher {
  private static final Logger LOG = LoggerFactory.getLogger(Publisher.class);
  private static final Duration PAUSE = Duration.ofMillis(500);

  private final PublisherSettings settings;
  private final Context context;
  private final Transport transport;
  private final RowRoom heap;
  private final Shutdown shutdown;
  private final Health health;

  public Publisher(PublisherSettings settings, Shutdown shutdown, Health health) {
    this(settings, new Context(shutdown, health));
  }

  public Publisher(PublisherSettings settings, Context context) {
    this(
        settings,
        context,
        new RabbitTransport(Objects.requireNonNull(settings.broker(), "broker")));
  }

  /** Publishes through this transport, and not the broker of its settings. */
  public Publisher(PublisherSettings settings, Context context, Transport transport) {
    this.settings = settings;
    this.context = context;
    this.transport = transport;
    shutdown = context.shutdown();
    health = context.health();
    heap = new RowRoom(context.heap());
  }

  /** Hears whether a publisher has the primary's lock. */
  public interface Watcher {
    /** After each attempt that finds the lock taken. A {@link Failure} ends the publisher. */
    default void standingBy(LockHolder holder) {}

    /** Each time that it has the lock, and has recorded what is published. */
    default void leading() {}
  }

  /** Returns once a stop is requested. */
  public void run() {
    run(new Watcher() {});
  }

  public void run(Watcher watcher) {
    Retry.onPrimary("primary", context, working -> connect(watcher, working));
  }

  private void connect(Watcher watcher, Runnable working)
      throws SQLException, IOException, TimeoutException {
    try (Scope scope = new Scope()) {
      Session lead = scope.add(settings.primary().open("publisher"));
      scope.onClose(shutdown.onRequest(lead::abort)::close);
      awaitLead(lead, watcher, working);
      if (settings.capture() == CaptureKind.WAL) {
        WalNeeds.require(settings.primary(), lead);
      }
      CaptureSetup.run(
          lead,
          settings.stream(),
          new Allowlist(settings.tables(), settings.excludeColumns()),
          settings.confirmed());
      lead.update("SELECT pgwarren.choose_capture(lower(?))", settings.capture().name());
      ObjectTracker.publish(lead, settings.objects(), settings.tables());
      watcher.leading();
      try {
        lead(scope, lead, working);
      } catch (Failure e) {
        try (Session session = settings.primary().open("publisher")) {
          InstallationStore.noteProblem(session, e.text());
        }
        throw e;
      }
    }
  }

  private void awaitLead(Session lead, Watcher watcher, Runnable working) throws SQLException {
    for (LockHolder known = null;
        !InstallationStore.tryLead(lead);
        shutdown.sleep(context.timings().standby())) {
      working.run();
      LockHolder holder = InstallationStore.lockHolder(lead).orElse(known);
      if (holder != null) {
        watcher.standingBy(holder);
      }
      if (holder == null || holder.equals(known)) {
        continue;
      }
      known = holder;
      if (holder.ours()) {
        health.working("lock");
        LOG.info(
            "another publisher is at work on {}; standing by: {}",
            settings.primary(),
            holder.text());
      } else {
        health.failing("lock", holder.blocks("publisher"));
        LOG.warn("standing by: {}", holder.blocks("publisher"));
      }
    }
    health.working("lock");
  }

  private void lead(Scope scope, Session lead, Runnable working)
      throws SQLException, IOException, TimeoutException {
    Installation installation = InstallationStore.read(lead);
    WalCapture wal = new WalCapture(settings.primary(), lead, settings.capture(), context);
    scope.onClose(wal::close);
    wal.start();
    BatchCutter cutter = new BatchCutter(lead, installation, wal);
    if (installation.sealed()) {
      LOG.warn("a replica was promoted in this primary's place; serving only what came before");
    } else if (!installation.ended()) {
      // The first batch waits for every table. Later, a locked table must not hold up the others.
      Capture capture = Capture.on(lead);
      // Writers queue behind each attempt, so attempts become rarer.
      for (int tries = 1; !capture.sync() && !cutter.started(); tries++) {
        shutdown.sleep(PAUSE.multipliedBy(Math.min(tries, 10)));
      }
      while (!cutter.cut(true) && !cutter.started()) {
        shutdown.sleep(PAUSE);
      }
    }
    StreamService.prepare(settings.primary(), settings.stream(), settings.streams(), cutter);
    Shutdown term = new Shutdown();
    Session listener = scope.add(settings.primary().open("doorbell"));
    MaintenanceLoop maintenance =
        new MaintenanceLoop(
            scope.add(settings.primary().open("housekeeping")),
            cutter,
            settings.maxLogSize(),
            context);
    List<Worker> workers =
        List.of(
            scope.start("cutter", () -> CutLoop.run(cutter, listener, term)),
            scope.start("housekeeping", () -> maintenance.run(term)),
            scope.start(
                "broker",
                () ->
                    Retry.onPrimary(
                        transport instanceof RabbitTransport ? "broker" : "sending",
                        new Context(term, health, context.timings(), context.heap()),
                        connected -> serve(cutter, maintenance, term, connected))));
    scope.onClose(term::request);
    working.run();
    do {
      for (Worker worker : workers) {
        worker.running();
      }
    } while (shutdown.sleep(PAUSE));
  }

  /** One connection to the transport. Batches go on being cut and cleaned while that is down. */
  private void serve(
      BatchCutter cutter, MaintenanceLoop maintenance, Shutdown stop, Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    try (Scope scope = new Scope()) {
      Session registry = scope.add(settings.primary().open("registry"));
      Snapshots snapshots = new Snapshots(settings.primary(), cutter, settings.copy(), heap);
      PublisherEnd end =
          StreamService.start(
              transport.publisher(settings.stream(), health, scope),
              settings.stream(),
              settings.streams(),
              new Upstream(
                  settings.primary(),
                  cutter,
                  cutter.recent(),
                  snapshots,
                  maintenance::state,
                  context),
              registry,
              scope);
      FlowControl flowControl = new FlowControl();
      ControlLoop control =
          new ControlLoop(
              settings.primary(),
              registry,
              end,
              cutter.recent(),
              snapshots,
              flowControl,
              maintenance::state,
              context.metrics());
      scope.onClose(control::close);
      control.meetRivals();
      LiveStream live = new LiveStream(end, cutter.recent(), flowControl, context.metrics());
      LogReader log = new LogReader(scope.add(settings.primary().open("stream")));
      Worker streaming = scope.start("stream", () -> live.run(log, stop));
      working.run();
      LOG.info("publishing stream {} to {}", settings.stream(), transport);
      while (!stop.requested() && streaming.running()) {
        control.work();
      }
    }
  }
}
