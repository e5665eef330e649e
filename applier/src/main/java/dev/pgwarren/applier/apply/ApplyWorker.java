package dev.pgwarren.applier.apply;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.batch.ImageReaders;
import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.copy.CopyScheduler;
import dev.pgwarren.applier.plan.Action;
import dev.pgwarren.applier.plan.ApplyPlanner;
import dev.pgwarren.applier.plan.JobStatus;
import dev.pgwarren.applier.plan.Pause;
import dev.pgwarren.applier.plan.PublisherAck;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.UpstreamStatus;
import dev.pgwarren.applier.policy.CopyPolicy;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.applier.replica.ApplierMetrics;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.ObjectMaintainer;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.transport.BatchReceiver;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps one replica current, on one thread. Each step asks {@link ApplyPlanner} for an action and
 * carries it out.
 */
public final class ApplyWorker implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ApplyWorker.class);
  private static final long JOIN_BYTES = 32 << 20;
  private static final long MOST_BATCHES = 1 << 20;

  /**
   * The applier's settings, as far as they do not depend on the kind of replica.
   *
   * @param replica the database, as messages name it
   * @param replace null unless the rows of tables that are not empty may be replaced
   */
  public record Options(
      String stream,
      String name,
      String replica,
      Selection.Settings selection,
      OnConflict onConflict,
      Replacement.@Nullable Approval replace,
      CopyPolicy copy,
      VerifyPolicy verify,
      HeapShare heap) {}

  private final Options options;
  private final ApplierMetrics metrics;
  private final ReplicaTarget target;
  private final @Nullable ObjectMaintainer objects;
  private final PublisherLink link;
  private final StatusReporter reporter;
  private final BatchReceiver receiver;
  private final ReplicaTransactions replica;
  private final CopyScheduler jobs;
  private final CircleGuard circles;
  private final AdoptionGuard guard;
  private final Bootstrap bootstrap;
  private final OrderLog orders;
  private final StatusTracker status;
  private final Ticker ping;
  private final IdleBackoff idle;
  private final ImageReaders readers = new ImageReaders();
  private Pause pause = Pause.NONE;
  private ApplyPlanner.@Nullable Backoff backoff;
  private boolean reconciled;
  private boolean heard;
  private long attemptBegan;
  // The publisher's latest batch.
  private long newest;
  // Shrinks while spans touch more tables than a transaction can lock.
  private long spanBatches = MOST_BATCHES;

  /** Claims the replica, which fences any earlier applier. */
  public ApplyWorker(
      Options options,
      ReplicaTarget target,
      PublisherLink link,
      StatusReporter reporter,
      Health health) {
    this.options = options;
    metrics = new ApplierMetrics(health.metrics());
    this.target = target;
    objects = target.objects().orElse(null);
    this.link = link;
    this.reporter = reporter;
    receiver = new BatchReceiver(link);
    replica = new ReplicaTransactions(target, target, options.selection(), metrics);
    jobs =
        new CopyScheduler(
            target, link, options.copy().workers(), options.name(), options.verify(), metrics);
    circles = new CircleGuard(options.stream(), target, link);
    guard = new AdoptionGuard(options, target, link, receiver, circles, jobs);
    bootstrap = new Bootstrap(target, replica, options.selection(), guard);
    orders = new OrderLog(reporter, link.scheduler(), target.skippedRowTable());
    status = new StatusTracker(options, reporter, health, link.scheduler());
    idle = new IdleBackoff(millis());
    ping = link.scheduler().after(Duration.ofSeconds(1));
  }

  /**
   * Does one thing, or waits a moment.
   *
   * @throws Failure if the applier must exit; after any other exception it must connect again
   */
  public void step() throws IOException, InterruptedException {
    if (backoff != null) { // Outside the attempt, so an error here ends the connection.
      link.check();
      execute(ApplyPlanner.step(backoff, allOrders(), link.scheduler().nanos()));
      return;
    }
    try {
      link.check();
      // One reading serves both, so that no acknowledgement is acted on without its pause.
      List<PublisherAck> acks = link.acks().fresh();
      ReplicaState state = replica.state();
      pause = pause.after(state.checkpoint(), acks);
      Duration silence = link.acks().silence(state.begun() ? state.position().history() : "");
      UpstreamStatus upstream =
          UpstreamStatus.of(options.name(), state.checkpoint(), acks, silence);
      Action action = ApplyPlanner.step(reconciled, pause, upstream);
      if (!pause.holds()) {
        status.paused(0, state);
      }
      if (!(action instanceof Action.Reconcile)) {
        status.publisherSilent(upstream instanceof UpstreamStatus.Silent);
      }
      execute(action);
    } catch (Transfer.Interrupted e) {
      LOG.info("asking the publisher again: {}", e.getMessage());
      link.acks().awaitNext(300);
    } catch (BadMessage e) {
      link.refusals().count(e);
      link.acks().awaitNext(300);
    } catch (Failure e) {
      fail(e);
    } catch (TargetException e) {
      if (e.kind() == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      fail(
          Failure.of(Condition.DATABASE_ERROR, "replica \"" + options.name() + "\" has stopped")
              .detail(e.getMessage()));
    }
  }

  private void reconcile() throws IOException, InterruptedException {
    report(false);
    if (replica.state().begun()) {
      bootstrap.reconcile();
    }
    reconciled = true;
  }

  // The pause is reported only once no job can commit any more.
  private void hold(UpstreamStatus upstream) throws IOException, InterruptedException {
    endJob();
    if (objects != null) {
      objects.pause();
    }
    if (ping.due()) {
      target.checkClaim(replica.token());
    }
    heard = false;
    status.paused(pause.id(), replica.state());
    report(true);
    PublisherAck source = upstream.source();
    if (source != null) {
      for (Action refusal : ApplyPlanner.whilePaused(options.name(), orders.open(source))) {
        execute(refusal);
      }
    }
    orders.sendAnswers();
    link.acks().awaitNext(250);
  }

  private void work(UpstreamStatus upstream) throws IOException, InterruptedException {
    ReplicaState state = replica.state();
    jobs.follow(state, replica::selection);
    PublisherAck source = upstream.source();
    PublisherAck followed = upstream instanceof UpstreamStatus.Following ? source : null;
    if (followed != null && !heard) {
      heard = true;
      receiver.expect(state.position(), followed.ack().newest());
      report(true);
    }
    if (ping.due()) {
      target.checkClaim(replica.token());
      if (followed != null) {
        circles.follow(followed, state);
        if (objects != null && status.stop() == null && !jobs.status().exists()) {
          objects.maintain(state, replica.token());
        }
      }
    }
    if (upstream instanceof UpstreamStatus.OutOfReach && state.begun()) {
      LOG.warn(
          "the primary no longer has the log after batch {} (max-log-size, or forget);"
              + " each table will be compared with the primary's, or copied again",
          state.position().batch());
    }
    if (state.begun()) {
      jobs.maintain(
          state,
          replica::selection,
          followed == null ? 0 : followed.ack().floor(),
          replica.token());
    }
    jobs.showProgress();
    List<Order> open = source == null ? List.of() : orders.open(source);
    jobs.allowVerifying(state, ApplyPlanner.mayVerify(state, upstream, status.stop(), open));
    ApplyPlanner.WorkerState worker =
        new ApplyPlanner.WorkerState(jobs.status(), status.stop(), open);
    if (worker.job().exists() || !worker.orders().isEmpty()) {
      idle.reset(millis());
    }
    newest = source == null ? 0 : source.ack().newest();
    execute(ApplyPlanner.next(options.name(), state, upstream, worker));
    report(followed != null);
    orders.sendAnswers();
  }

  private void execute(Action action) throws IOException, InterruptedException {
    if (action instanceof Action.Work work) {
      work(work.upstream());
    } else if (action instanceof Action.Hold hold) {
      hold(hold.upstream());
    } else if (action instanceof Action.Reconcile) {
      reconcile();
    } else if (action instanceof Action.Apply apply) {
      apply(apply.from(), apply.limit());
    } else if (action instanceof Action.AwaitPublisher) {
      link.acks().awaitNext(250);
    } else if (action instanceof Action.Stop stop) {
      throw stop.cause();
    } else if (action instanceof Action.Exit exit) {
      reporter.announce(Report.State.STOPPED, exit.cause());
      throw exit.cause();
    } else if (action instanceof Action.BackOff wait) {
      backOff(wait.cause(), wait.delay());
    } else if (action instanceof Action.Retry) {
      attemptBegan = link.scheduler().nanos();
      replica.reclaim();
      backoff = null;
      reconciled = false;
      heard = false;
    } else if (action instanceof Action.Bootstrap start) {
      bootstrap(start);
    } else if (action instanceof Action.Invalidate invalidate) {
      endJob();
      replica.invalidate(invalidate.tables());
      if (invalidate.resumes()) {
        resume();
      }
    } else if (action instanceof Action.StartCopy copy) {
      jobs.startCopy(jobStart(), copy.tables());
    } else if (action instanceof Action.StartComparison comparison) {
      jobs.startComparison(jobStart(), comparison.order(), comparison.tables());
    } else if (action instanceof Action.CompareStranded compare) {
      compareStranded(compare.order(), compare.history());
    } else if (action instanceof Action.StartVerifying) {
      jobs.startVerifying(jobStart());
    } else if (action instanceof Action.GiveWay) {
      endJob();
    } else if (action instanceof Action.BeginComparison) {
      jobs.beginComparison();
    } else if (action instanceof Action.AwaitJob) {
      jobs.await(200);
    } else if (action instanceof Action.CollectJob) {
      jobs.collect(orders);
      endJob();
    } else if (action instanceof Action.Resync resync) {
      execute(resync.by());
      jobs.replaceWhole(
          resync.by() instanceof Action.Invalidate some
              ? some.tables()
              : replica.state().tables().keySet());
      orders.answer(
          resync.order(), Outcome.of(replica.state().position().batch(), resync.tables()));
    } else if (action instanceof Action.CompareObjects compare) {
      if (objects != null) {
        objects.maintain(replica.state(), replica.token());
      }
      orders.answer(
          compare.order(),
          Outcome.ofObjects(
              replica.state().position().batch(),
              objects == null ? null : objects.compare(replica.state())));
    } else if (action instanceof Action.Skip skip) {
      orders.startSkip(skip.order());
    } else {
      Action.Answer answer = (Action.Answer) action;
      orders.answer(answer.order(), answer.outcome());
    }
  }

  private void apply(Position from, long limit) throws IOException, InterruptedException {
    jobs.streaming();
    // The live stream is quicker than a replay, and costs the primary nothing more.
    if (limit < Long.MAX_VALUE && !jobs.status().unasked()) {
      receiver.expect(from, limit);
    }
    try (PendingBatch batch =
        new PendingBatch(replica.state(), from, replica::select, readers, options.heap())) {
      if (receive(batch, Math.min(limit, from.batch() + spanBatches))) {
        if (!apply(batch)) {
          return;
        }
      } else if (from.batch() < newest) {
        return;
      }
    }
    if (status.stop() != null && replica.state().in(TableState.Phase.NEEDS_COPY).isEmpty()) {
      LOG.info("replica {} has resumed", options.name());
      resume();
    }
  }

  // Takes the next span and, in a backlog, the batches that are waiting behind it.
  private boolean receive(PendingBatch batch, long limit) throws IOException, InterruptedException {
    boolean received =
        receiver.next(batch.from(), limit, idle.restMillis(millis(), 200), batch::accept);
    boolean more = received && batch.changes().isEmpty();
    for (int joined = 0; more; joined++) {
      more =
          batch.to().batch() < limit
              && batch.bytes() < JOIN_BYTES
              && batch.locks() < target.capacity() / 2
              && receiver.join(batch.to(), batch::accept, joined < 8 ? 0 : 2);
    }
    return received;
  }

  // Returns false if the batch is to be read again.
  private boolean apply(PendingBatch batch) throws IOException, InterruptedException {
    jobs.applying(batch);
    if (!jobs.admits(replica.state(), batch.changes(), replica.token())) {
      // What the job has finished catches up first.
      JobStatus.Kind job = jobs.status().kind();
      if (job != JobStatus.Kind.FINISHED && job != JobStatus.Kind.ENDING) {
        endJob();
      }
      return false;
    }
    idle.reset(millis());
    if (!batch.changes().isEmpty()) {
      guard.check(batch.to().history(), batch.step());
    }
    BatchApplier applier = new BatchApplier(target, replica, batch, conflictPolicy());
    boolean applied = applier.apply();
    orders.setAside(applier.skipped());
    spanBatches =
        applied
            ? Math.min(MOST_BATCHES, 2 * spanBatches)
            : (batch.to().batch() - batch.from().batch()) / 2;
    return applied;
  }

  private void bootstrap(Action.Bootstrap start) throws IOException, InterruptedException {
    endJob();
    jobs.forget(replica.token());
    try (PendingBatch baseline = PendingBatch.baseline(options.heap())) {
      receiver.baseline(start.history(), start.keepsRows(), baseline::accept);
      // Making the tables may take long, and the log must be kept from here.
      ReplicaState state = replica.state();
      if (!state.begun() || state.position().history().equals(start.history())) {
        status.report(state, false, baseline.to().batch(), null);
      }
      bootstrap.adopt(baseline, start.keepsRows());
    }
    resume();
  }

  private void compareStranded(Order order, String history)
      throws IOException, InterruptedException {
    endJob();
    try (PendingBatch baseline = PendingBatch.baseline(options.heap())) {
      receiver.baseline(history, false, baseline::accept);
      Catalog catalog = Catalog.EMPTY.with(baseline.changes());
      Selection promoted =
          new Selection(catalog, options.selection(), replica.state().renumbered(catalog).tables());
      orders.answer(order, jobs.compareStranded(jobStart(), order, baseline.end(), promoted));
    }
  }

  // Keeps what the job has committed.
  private void endJob() {
    if (jobs.cancel()) {
      replica.reclaim();
      replica.invalidate(Set.of());
    }
  }

  private void resume() {
    status.resumed();
    orders.endSkip(replica.state().position().batch(), null);
  }

  private void fail(Failure cause) throws IOException, InterruptedException {
    target.rollback();
    jobs.cancel();
    long took = link.scheduler().nanos() - attemptBegan;
    execute(ApplyPlanner.afterFailure(replica.state(), cause, status.stop(), took));
  }

  private void backOff(Failure cause, Duration delay) throws IOException {
    status.stopped(cause);
    orders.endSkip(0, cause);
    report(false);
    reporter.send();
    orders.sendAnswers();
    backoff = new ApplyPlanner.Backoff(link.scheduler().nanos() + delay.toNanos(), allOrders());
  }

  private Set<Order> allOrders() {
    return link.acks().fresh().stream()
        .flatMap(from -> from.ack().orders().stream())
        .collect(toSet());
  }

  private void report(boolean following) {
    ReplicaState state = replica.state();
    status.lacks(objects == null ? null : objects.lacking());
    status.found(jobs.findings());
    status.report(
        state,
        following,
        state.begun() ? Math.min(state.earliest().batch(), jobs.needs()) : 0,
        jobs.progress());
  }

  private long millis() {
    return link.scheduler().nanos() / 1_000_000;
  }

  private CopyScheduler.Start jobStart() {
    return new CopyScheduler.Start(
        replica.token(), replica.state(), replica.selection(), conflictPolicy());
  }

  private ConflictHandler.Policy conflictPolicy() {
    return new ConflictHandler.Policy(
        options.name(), options.onConflict(), orders.skipping(), jobs.refiltered(), metrics);
  }

  @Override
  public void close() {
    jobs.close();
  }
}
