package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.ApplyPlanner;
import dev.pgwarren.applier.plan.JobStatus;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.applier.replica.ApplierMetrics;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Runs an applier's one background job at a time: a copy, or a comparison. */
public final class CopyScheduler {

  /** What a job starts from. {@code token} is what it must show to commit. */
  public record Start(
      String token, ReplicaState state, Selection selection, ConflictHandler.Policy conflicts) {}

  /** Hears what a job that has ended has done. */
  public interface Results {
    void setAside(long rows);

    void answer(Order order, Outcome outcome);
  }

  /** What an order has found so far, if its tables take several transactions. */
  private record Findings(Set<Long> tables, List<Outcome.Comparison> results) {}

  private final CopyTarget target;
  private final PublisherLink link;
  private final Ticker backOff;
  private final int workers;
  private final CopyMemory memory;
  private final StagedCopies staged;
  private final Map<Order, Findings> findings = new HashMap<>();
  // An order that fails with MD5, as on a server in FIPS mode, goes on without checksums.
  private final Set<Order> failedWithMd5 = new HashSet<>();
  private final @Nullable BackgroundVerifier verifier;
  private @Nullable Job job;
  private boolean lastOfOrder;
  // A snapshot is refused until the stream has brought the newest catalog.
  private boolean streamsTurn;

  public CopyScheduler(
      CopyTarget target,
      PublisherLink link,
      int workers,
      String name,
      VerifyPolicy verify,
      ApplierMetrics metrics) {
    verifier =
        target
            .verifyStore()
            .map(store -> new VerifyLedger(name, verify, store, metrics.repaired()))
            .map(ledger -> new BackgroundVerifier(target, link, verify, ledger))
            .orElse(null);
    this.workers = workers;
    memory = new CopyMemory(link.scheduler()::nanos);
    staged = new StagedCopies(target);
    this.target = target;
    this.link = link;
    backOff = link.scheduler().every(Duration.ofMillis(300));
  }

  public JobStatus status() {
    if (job == null && verifier != null && verifier.hasTurn()) {
      return JobStatus.of(JobStatus.Kind.TURN_TO_VERIFY);
    } else if (job == null) {
      return JobStatus.of(
          !streamsTurn && backOff.expired() ? JobStatus.Kind.NONE : JobStatus.Kind.BACKING_OFF);
    } else if (job.finished()) {
      return JobStatus.of(JobStatus.Kind.FINISHED);
    } else if (job instanceof RangeJob ranges) {
      return ranges.status();
    }
    return job instanceof VerifyJob verify
        ? verify.status()
        : JobStatus.of(((CopyJob) job).status());
  }

  /** The stream goes on. After a job, or an attempt at one, it gets some time before the next. */
  public void streaming() {
    if (streamsTurn) {
      streamsTurn = false;
      backOff.restart();
    }
  }

  /** The batch after which copies, running or broken off, need the log to be kept. */
  public long needs() {
    return staged.needs();
  }

  public Report.@Nullable Progress progress() {
    return job instanceof CopyJob ? memory.progress().now() : null;
  }

  /**
   * Keeps the progress moving while the workers have nothing to say, as when they build indexes.
   */
  public void showProgress() {
    if (job instanceof CopyJob copy) {
      copy.showProgress();
    }
  }

  public void startCopy(Start start, List<TableState> tables) {
    CopyJob copy =
        new CopyJob(
            context(start), tables, workers, staged.lend(start.state().earliest().batch()), memory);
    job = copy;
    copy.begin();
  }

  /** Shows the background comparison the replica's tables, after each change of their state. */
  public void follow(ReplicaState state, Supplier<Selection> selection) {
    if (verifier != null && state.begun()) {
      verifier.ledger().follow(state, selection);
    }
  }

  /** Lets it ask for a turn, or has it give one up. */
  public void allowVerifying(ReplicaState state, boolean allowed) throws IOException {
    if (job instanceof RangeJob ranges && ranges.overdue()) {
      cancel();
    }
    if (verifier != null) {
      verifier.poll(state, allowed && job == null);
    }
  }

  public void startVerifying(Start start) throws IOException, InterruptedException {
    job = requireNonNull(verifier).start(context(start));
  }

  /** To be called before a batch is applied. No batch waits for a comparison that only reads. */
  public void applying(PendingBatch batch) {
    if (job instanceof RangeJob ranges
        && !ranges.writes()
        && (!batch.changes().isEmpty() || ranges.locks(batch.truncated()))) {
      cancel();
    }
    if (verifier != null) {
      verifier.ledger().changing(batch);
    }
  }

  /** The tables that are to be brought in line, because one that their rule reads has changed. */
  public Set<TableName> refiltered() {
    return verifier == null ? Set.of() : verifier.ledger().refiltered();
  }

  public Report.Verification findings() {
    return verifier == null ? Report.Verification.NONE : verifier.ledger().report();
  }

  /** The next copy of these tables sends every row, and does not compare first. */
  public void replaceWhole(Collection<Long> tables) {
    memory.replaced().addAll(tables);
  }

  /**
   * Has the copies that broke off follow the replica's schema. It must see the state after each
   * change of schema. The log holds every batch after {@code floor}.
   */
  public void maintain(
      ReplicaState state, Supplier<Selection> selection, long floor, String token) {
    if (job == null) {
      staged.follow(state, selection, floor, token);
    }
  }

  /**
   * Returns whether a batch that changes these definitions may be applied now. If not, the job is
   * to be collected once its status allows, or else cancelled.
   */
  public boolean admits(ReplicaState state, Map<String, Definition> changes, String token) {
    if (changes.isEmpty()) {
      return true;
    } else if (job == null) {
      staged.makeWay(state.catalog(), changes, token);
      return true;
    }
    boolean concerned = ApplyPlanner.endsJob(state, status(), state.catalog().reshapedBy(changes));
    return job instanceof CopyJob copy ? copy.admitsSchemaChange(concerned) : !concerned;
  }

  /** Takes as many of the tables that the order has yet to compare as one transaction can lock. */
  public void startComparison(Start start, Order order, List<TableState> tables)
      throws IOException, InterruptedException {
    Findings found =
        findings.computeIfAbsent(order, first -> new Findings(new HashSet<>(), new ArrayList<>()));
    List<TableState> left =
        tables.stream().filter(table -> !found.tables().contains(table.id())).toList();
    int count = VerifyJob.fitting(left, target.capacity());
    lastOfOrder = count == left.size();
    streamsTurn = true;
    VerifyLedger ledger = verifier == null ? null : verifier.ledger();
    if (ledger != null && order.kind() == Order.Kind.REPAIR) {
      ledger.repairing(left.subList(0, count));
    }
    job =
        new VerifyJob(
            context(start),
            left.subList(0, count),
            order,
            failedWithMd5.contains(order) ? TableSource.Hash.NONE : TableSource.Hash.MD5,
            this::volatileColumns,
            table -> table);
  }

  /**
   * Compares a stranded replica with the promoted primary, and returns when that is done.
   *
   * @param baseline where that primary is
   * @param promoted what the replica would take of its catalog
   */
  public Outcome compareStranded(
      Start start, Order order, Message.BatchPart baseline, Selection promoted)
      throws IOException, InterruptedException {
    ReplicaState own = start.state();
    ReplicaState moved =
        new ReplicaState(own.checkpoint().movedTo(baseline), own.catalog(), own.tables());
    return new StrandedComparison(
            context(new Start(start.token(), moved, start.selection(), start.conflicts())),
            order,
            promoted)
        .run(own.position().batch(), this::volatileColumns);
  }

  private Set<String> volatileColumns(TableState table) {
    return verifier == null ? Set.of() : verifier.ledger().volatileColumns(table);
  }

  public void beginComparison() {
    if (job instanceof RangeJob ranges) {
      ranges.begin();
    } else {
      ((VerifyJob) requireNonNull(job)).begin();
    }
  }

  public void await(long millis) throws InterruptedException {
    requireNonNull(job).await(millis);
  }

  /** Passes on the results of a job that has finished, or throws what made it fail. */
  public void collect(Results results) throws IOException {
    requireNonNull(job).rethrow();
    if (job instanceof CopyJob copy) {
      results.setAside(copy.skipped());
    } else if (job instanceof VerifyJob verify && verify.outcome() != null) {
      Outcome outcome = requireNonNull(verify.outcome());
      if (outcome.error() != null && verify.hash() == TableSource.Hash.MD5) {
        failedWithMd5.add(verify.order());
        return;
      }
      if (verifier != null) {
        verifier.ledger().verified(verify.tables, outcome.tables(), verify.began);
      }
      Findings found = requireNonNull(findings.get(verify.order()));
      verify.tables.forEach(table -> found.tables().add(table.id()));
      found.results().addAll(outcome.tables());
      if (lastOfOrder || outcome.error() != null) {
        findings.remove(verify.order());
        failedWithMd5.remove(verify.order());
        results.answer(
            verify.order(),
            outcome.error() != null ? outcome : Outcome.ofTables(outcome.batch(), found.results()));
      }
    }
  }

  /** Ends the job, and returns whether there was one that may commit. What it has, stays. */
  public boolean cancel() {
    if (verifier != null) {
      verifier.giveUp();
    }
    if (job == null) {
      return false;
    } else if (job instanceof RangeJob ranges) {
      job = null;
      requireNonNull(verifier).end(ranges);
      return ranges.writes();
    }
    job.cancel();
    if (job instanceof CopyJob copy) {
      copy.clearProgress();
    }
    job = null;
    streamsTurn = true;
    return true;
  }

  /** Ends all that runs, with no use of the replica's connection. */
  public void close() {
    if (job instanceof RangeJob) {
      job.cancel();
      job = null;
    }
    cancel();
  }

  /** Forgets half-done comparisons and copies, as their tables start anew. */
  public void forget(String token) {
    staged.discardAll(token);
    findings.clear();
  }

  private Job.Context context(Start start) {
    return new Job.Context(
        target, link, start.token(), start.state(), start.selection(), start.conflicts());
  }
}
