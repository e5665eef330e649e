package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.copy.CopyContext;
import dev.pgwarren.applier.copy.CopyJob;
import dev.pgwarren.applier.copy.Job;
import dev.pgwarren.applier.copy.VerifyJob;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.transport.BrokerLink;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Runs the follower's one background job at a time: a copy, or a comparison. */
final class Jobs implements AutoCloseable {
  private final ApplyWorker.Options options;
  private final Ledger ledger;
  private final BrokerLink link;
  private final Memory memory;
  // After a job that broke off, the stream gets a turn: it may be the catalog that is out of date.
  private final Ticker rest = new Ticker(Duration.ofMillis(300));
  private @Nullable Job job;

  Jobs(ApplyWorker.Options options, Ledger ledger, BrokerLink link, Memory memory) {
    this.options = options;
    this.ledger = ledger;
    this.link = link;
    this.memory = memory;
  }

  boolean idle() {
    return job == null;
  }

  /** The batch after which the log is needed. */
  long needs() {
    long needs = ledger.replica().earliest().batch();
    return job instanceof CopyJob ? Math.min(needs, job.began().batch()) : needs;
  }

  Report.@Nullable Progress progress() {
    return job instanceof CopyJob copy ? copy.progress() : null;
  }

  /** The batch that the stream must stop at, for a comparison to begin. */
  long limit() {
    return job instanceof VerifyJob verify && !verify.begun()
        ? verify.at().batch()
        : Long.MAX_VALUE;
  }

  /** Waits a moment, if the stream has to stand still or has no table to work for. */
  boolean holdStream() throws InterruptedException {
    boolean hold =
        job instanceof VerifyJob verify
            ? verify.begun() && verify.repairs()
            : job != null
                && ledger.replica().in(TableState.Phase.READY).isEmpty()
                && ledger.replica().copies().isEmpty();
    if (hold && job != null) {
      job.await(Duration.ofMillis(200));
    }
    return hold;
  }

  void startCopy() {
    List<TableState> tables = ledger.replica().in(TableState.Phase.NEEDS_COPY);
    if (job == null && !tables.isEmpty() && rest.expired()) {
      job = new CopyJob(context(), tables, memory.rejecting());
    }
  }

  /** A repair also takes the tables that await a copy, and copies only what differs in them. */
  void startVerify(Order order, List<TableState> tables) throws IOException, InterruptedException {
    if (job == null && rest.due()) {
      job = new VerifyJob(context(), tables, order);
    }
  }

  /** Begins a comparison whose batch has come, and takes in the work of a job that has ended. */
  void tend() throws SQLException, IOException, TimeoutException {
    Job current = job;
    if (current instanceof VerifyJob verify && !verify.begun()) {
      if (ledger.replica().position().equals(verify.at())) {
        verify.begin();
      }
    } else if (current != null && !current.running()) {
      cancel();
      if (current instanceof CopyJob copy) {
        memory.setAside(copy.skipped());
      } else if (current instanceof VerifyJob verify && verify.outcome() != null) {
        memory.answer(verify.order(), requireNonNull(verify.outcome()));
      }
    }
  }

  /** Whether a change to these definitions would pull the ground from under the job. */
  boolean disturbedBy(Set<String> keys) {
    ReplicaState replica = ledger.replica();
    return job instanceof VerifyJob
        || (job != null
            && replica.tables().values().stream()
                .filter(table -> table.holdsRows() && table.phase() != TableState.Phase.READY)
                .map(table -> replica.catalog().table(table.id()))
                .filter(Objects::nonNull)
                .flatMap(table -> replica.catalog().lineage(table).stream())
                .anyMatch(table -> keys.contains(Catalog.tableKey(table.id()))));
  }

  /** Ends the job, and keeps what it has committed. */
  void cancel() throws SQLException {
    if (job != null) {
      close();
      ledger.reload();
      ledger.restate(table -> table);
      rest.restart();
    }
  }

  @Override
  public void close() {
    if (job != null) {
      job.cancel();
      job = null;
    }
  }

  private CopyContext context() {
    return new CopyContext(
        options.replica(),
        link,
        ledger.token(),
        ledger.replica(),
        ledger.selection(),
        options.schema(),
        options.incidents(memory.skipping()));
  }
}
