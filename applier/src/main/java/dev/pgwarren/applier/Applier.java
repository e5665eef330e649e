package dev.pgwarren.applier;

import dev.pgwarren.applier.apply.ApplyWorker;
import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.applier.postgres.PostgresTarget;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.applier.transport.TransportLink;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps one replica current, once it holds that replica's lock. */
public final class Applier {
  private static final Logger LOG = LoggerFactory.getLogger(Applier.class);
  private static final Duration PAUSE = Duration.ofMillis(250);

  private final ApplierSettings settings;
  private final Transport transport;
  private final Shutdown shutdown;
  private final Context context;
  private final ApplyWorker.Options options;

  /**
   * With {@code replace} or {@code adopt} set, it refuses only what looks as if primary and replica
   * were swapped.
   */
  public Applier(ApplierSettings settings, Shutdown shutdown, Health health) {
    this(settings, shutdown, health, Replacement::approveUnattended);
  }

  /** With either set, {@code approval} is asked before any rows are replaced. */
  public Applier(
      ApplierSettings settings, Shutdown shutdown, Health health, Replacement.Approval approval) {
    this(
        settings,
        new Context(shutdown, health),
        approval,
        new RabbitTransport(Objects.requireNonNull(settings.broker(), "broker")));
  }

  /** Follows the stream through this transport, and not the broker of its settings. */
  public Applier(
      ApplierSettings settings,
      Context context,
      Replacement.Approval approval,
      Transport transport) {
    this.settings = settings;
    this.transport = transport;
    shutdown = context.shutdown();
    this.context = context;
    options =
        new ApplyWorker.Options(
            settings.stream(),
            settings.name(),
            settings.replica().toString(),
            new Selection.Settings(settings.tables(), settings.rules()),
            settings.onConflict(),
            settings.takesOver() ? approval : null,
            settings.copy(),
            settings.verify(),
            new HeapShare(context.heap()));
  }

  /** Returns once a stop is requested, or the replica has been promoted. */
  public void run() {
    Retry.onReplica("replica " + settings.name(), context, this::connect);
  }

  private void connect(Runnable working)
      throws IOException, TimeoutException, InterruptedException {
    try (Scope scope = new Scope()) {
      ReplicaTarget target = open();
      scope.onClose(target::abort);
      for (int tries = 0; !target.tryLock(); tries++) {
        working.run();
        if (tries == 0) {
          LOG.info("another applier is at work on {}; waiting", settings.replica());
        }
        if (!shutdown.sleep(PAUSE)) {
          return;
        }
      }
      if (!target.install()) {
        LOG.info("this database has been promoted to primary, so there is nothing more to apply");
        return;
      }
      TransportLink link =
          new TransportLink(
              transport,
              settings.stream(),
              settings.name(),
              settings.maxQueueSize(),
              settings.copy().compress() ? Encoding.DEFLATE : Encoding.BINARY,
              scope,
              context.metrics());
      StatusReporter reporter = new StatusReporter(link);
      Worker reporting = scope.start("report", reporter::run);
      Worker applying = scope.start("apply", () -> apply(target, link, reporter));
      working.run();
      LOG.info(
          "replica {} is connected to the stream {} on {}",
          settings.name(),
          settings.stream(),
          transport);
      while (!shutdown.requested() && applying.alive() && reporting.alive()) {
        link.check();
        applying.join(PAUSE);
      }
      applying.interrupt();
      reporting.interrupt();
      Worker.start("farewell", () -> reporter.announce(Report.State.OFFLINE, null)).join(PAUSE);
    }
  }

  private ReplicaTarget open() {
    Optional<OtherDatabase> other = settings.replica().other();
    if (other.isPresent()) {
      return OtherReplicas.open(settings, other.get(), options.heap());
    }
    return PostgresTarget.open(
        new PostgresTarget.Settings(
            settings.replica(),
            settings.stream(),
            settings.name(),
            settings.schema(),
            settings.takesOver(),
            settings.readOnly(),
            settings.objects(),
            settings.copy().adopt(),
            options.heap()),
        "applier");
  }

  private void apply(ReplicaTarget target, TransportLink link, StatusReporter reporter)
      throws IOException, InterruptedException {
    try (ApplyWorker worker = new ApplyWorker(options, target, link, reporter, context.health())) {
      while (!shutdown.requested()) {
        worker.step();
      }
    }
  }
}
