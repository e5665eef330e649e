package dev.pgwarren.applier.apply;

import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.transport.Scheduler;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Report;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Says how the replica is doing: to the publisher, to the health check and in the log. */
final class StatusTracker {
  private static final Logger LOG = LoggerFactory.getLogger(StatusTracker.class);

  private final ApplyWorker.Options options;
  private final StatusReporter reporter;
  private final Health health;
  private final Ticker complaint;
  private Report.State state = Report.State.STARTING;
  private @Nullable Failure stop;
  private boolean wasSilent;
  private long pause;
  private @Nullable Integer lacking;
  private Report.Verification verification = Report.Verification.NONE;

  StatusTracker(
      ApplyWorker.Options options, StatusReporter reporter, Health health, Scheduler scheduler) {
    this.options = options;
    this.reporter = reporter;
    this.health = health;
    complaint = scheduler.after(Duration.ofSeconds(3));
  }

  /** Why the replica is stopped, until it has got past that. */
  @Nullable Failure stop() {
    return stop;
  }

  void stopped(Failure cause) {
    if (stop == null
        || stop.condition() != cause.condition()
        || !withoutBatch(stop).equals(withoutBatch(cause))) {
      LOG.error("{} ({})", cause.text(), cause.condition());
    }
    stop = cause;
    health.failing("stopped", cause.text());
  }

  void resumed() {
    stop = null;
  }

  /** The replica stands still for this pause or, given 0, for none. */
  void paused(long id, ReplicaState replica) {
    if (id != pause && id == 0) {
      LOG.info("replica {} is no longer paused", options.name());
    } else if (id != pause) {
      LOG.info(
          "replica {} is paused {}; to let it go on: pgwarren resume --name {}",
          options.name(),
          replica.begun() ? "at batch " + replica.position().batch() : "before its first batch",
          options.name());
    }
    pause = id;
  }

  void lacks(@Nullable Integer objects) {
    lacking = objects;
  }

  void found(Report.Verification findings) {
    verification = findings;
  }

  void publisherSilent(boolean silent) {
    // Timed from when the silence is first seen, since this process may itself have stood still.
    if (silent && !wasSilent) {
      complaint.restart();
    }
    wasSilent = silent;
    if (!silent) {
      if (health.working("publisher")) {
        LOG.info("the publisher is answering");
      }
    } else if (complaint.expired() && !health.problems().containsKey("publisher")) {
      health.failing("publisher", "no answer");
      LOG.warn(
          "waiting for a publisher on the stream {}; if one is running, it has another --stream, broker or virtual host",
          options.stream());
    }
  }

  /**
   * Reports the replica's state.
   *
   * @param following whether its primary's publisher has accepted that state
   * @param needs the batch after which the log must be kept
   */
  void report(
      ReplicaState replica, boolean following, long needs, Report.@Nullable Progress progress) {
    Report.State now;
    if (stop != null) {
      now = Report.State.STOPPED;
    } else if (!replica.begun() || (!following && state == Report.State.STARTING)) {
      now = Report.State.STARTING;
    } else {
      now = replica.ready() ? Report.State.STREAMING : Report.State.COPYING;
    }
    if (now == Report.State.STREAMING && state != now && pause == 0) {
      LOG.info("replica {} is streaming from batch {}", options.name(), replica.position().batch());
    }
    if (stop == null) {
      health.working("stopped");
    }
    state = now;
    Checkpoint checkpoint = replica.checkpoint();
    reporter.report(
        new Message.Status(
            checkpoint.identity(),
            checkpoint.position(),
            needs,
            checkpoint.formerHistory(),
            new Report(
                now,
                stop == null ? null : stop.condition().text(),
                stop == null ? null : stop.text(),
                progress,
                checkpoint.conflicts(),
                pause,
                lacking,
                verification)));
  }

  // The same row stops a later attempt, which takes in more batches.
  private static String withoutBatch(Failure failure) {
    return failure.text().replaceAll("batch \\d+", "");
  }
}
