package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.transport.AckTracker;
import dev.pgwarren.applier.transport.BatchReceiver;
import dev.pgwarren.applier.transport.BrokerLink;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Drowse;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps one replica current, on one thread, until something stops it.
 *
 * <p>Each turn does one thing. Tables that were copied at an earlier batch than the position are
 * replayed up to it first. Otherwise the position moves on, stopping at the batch of any table that
 * was copied ahead of it. A table takes a unit only if it stands exactly where that unit starts, so
 * no order of copies, crashes and replays can apply a change twice or leave one out.
 */
public final class ApplyWorker implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ApplyWorker.class);
  private static final long JOIN_BYTES = 32 << 20;

  /** The applier's settings, as far as following goes. */
  public record Options(
      String stream,
      String name,
      Database replica,
      Selection.Settings wishes,
      SchemaPolicy schema,
      OnConflict onConflict,
      boolean replace) {
    ConflictHandler.Policy incidents(boolean skipping) {
      return new ConflictHandler.Policy(name, stream, onConflict, skipping);
    }
  }

  private final Options options;
  private final BrokerLink link;
  private final StatusReporter reporter;
  private final BatchReceiver feed;
  private final Memory memory;
  private final Health health;
  private final Ledger ledger;
  private final Jobs jobs;
  private final Baselines baselines;
  private final Orders orders;
  private final Ticker ping = Ticker.after(Duration.ofSeconds(1));
  private final Ticker complaint = Ticker.after(Duration.ofSeconds(3));
  private final Drowse drowse = new Drowse();
  private Report.State state = Report.State.STARTING;
  private boolean heard;

  public ApplyWorker(
      Options options,
      Session session,
      BrokerLink link,
      StatusReporter reporter,
      BatchReceiver feed,
      Memory memory,
      Health health)
      throws SQLException {
    this.options = options;
    this.link = link;
    this.reporter = reporter;
    this.feed = feed;
    this.memory = memory;
    this.health = health;
    ledger = new Ledger(options, session);
    jobs = new Jobs(options, ledger, link, memory);
    baselines = new Baselines(ledger, feed);
    orders = new Orders(ledger, jobs, baselines, memory);
  }

  /** Whether the replica has ever had a position. */
  public boolean begun() {
    return ledger.replica().checkpoint().position() != null;
  }

  /** Returns only by throwing. */
  public void run() throws SQLException, IOException, TimeoutException, InterruptedException {
    report(null);
    if (begun()) {
      ledger.reconcile();
    }
    while (true) {
      try {
        turn();
      } catch (Transfer.Interrupted e) {
        LOG.info("asking the publisher again: {}", e.getMessage());
        link.publishers().awaitWord(Duration.ofMillis(300));
      } catch (BadMessage e) {
        Refusals.count(e);
        link.publishers().awaitWord(Duration.ofMillis(300));
      }
    }
  }

  private void turn() throws SQLException, IOException, TimeoutException, InterruptedException {
    link.check();
    if (ping.due()) {
      ledger.checkToken();
    }
    Checkpoint place = ledger.replica().checkpoint();
    Position position = place.position();
    Standing standing =
        Standing.of(
            options.name(),
            place,
            link.publishers().fresh(),
            link.publishers().silence(position == null ? "" : position.history()));
    noteSilence(standing instanceof Standing.Unheard);
    if (standing instanceof Standing.Following following) {
      follow(following.word());
    } else if (standing instanceof Standing.Afresh afresh) {
      if (position != null) {
        LOG.warn(
            "the primary no longer has the log after batch {} (max-log-size, or forget); copying afresh",
            position.batch());
      }
      jobs.cancel();
      baselines.afresh(afresh.word().history());
      memory.resumed(0);
    } else if (standing instanceof Standing.Succeeded succeeded) {
      jobs.cancel();
      baselines.succeed(succeeded.word().history());
      memory.resumed(0);
    } else if (standing instanceof Standing.Stranded stranded) {
      rescue(stranded, requireNonNull(position));
    } else {
      link.publishers().awaitWord(Duration.ofMillis(250));
    }
    if (!(standing instanceof Standing.Following)) {
      report(null);
    }
  }

  private void follow(AckTracker.Word word)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    Message.Ack ack = word.ack();
    if (!heard) {
      heard = true;
      feed.expect(ledger.replica().position(), ack.newest());
    }
    jobs.tend();
    if (jobs.idle() && ledger.replica().earliest().batch() < ack.floor()) {
      ledger.restate(
          table ->
              table.asOf() != null && table.asOf().batch() < ack.floor()
                  ? table.invalidate()
                  : table);
    }
    boolean repairWaits = orders.carryOut(word.history(), reporter.open(word));
    ReplicaState replica = ledger.replica();
    boolean behind = replica.earliest().batch() < replica.position().batch();
    if (!behind && !repairWaits) {
      jobs.startCopy();
    }
    if (!jobs.idle() || !ack.orders().isEmpty()) {
      drowse.stir();
    }
    report(word);
    if (jobs.limit() > replica.position().batch() && !jobs.holdStream()) {
      advance(replica, ack);
      report(word);
    }
  }

  private void advance(ReplicaState replica, Message.Ack ack)
      throws SQLException, IOException, InterruptedException {
    Position from = replica.earliest();
    long limit = jobs.limit();
    for (Position stand :
        Stream.concat(replica.copies().stream(), Stream.of(replica.position())).toList()) {
      limit = stand.batch() > from.batch() ? Math.min(limit, stand.batch()) : limit;
    }
    if (limit < Long.MAX_VALUE) {
      feed.expect(from, limit);
    }
    boolean got;
    try (PendingBatch unit = ledger.newUnit(from)) {
      got = feed.next(from, limit, drowse.restMillis(200), unit);
      for (int joined = 0;
          got
              && unit.changes().isEmpty()
              && unit.end().to().batch() < limit
              && unit.bytes() < JOIN_BYTES;
          joined++) {
        // In a backlog, more is on its way from the broker.
        if (!feed.join(unit.end().to(), unit, joined < 8 ? 0 : 2)) {
          break;
        }
      }
      if (got && !unit.changes().isEmpty() && jobs.disturbedBy(unit.changes().keySet())) {
        // What the job has finished catches up first, and this batch is then read again.
        jobs.cancel();
        return;
      }
      if (got) {
        drowse.stir();
        memory.setAside(ledger.apply(unit, options.incidents(memory.skipping())));
      }
    }
    boolean copying = !ledger.replica().in(TableState.Phase.NEEDS_COPY).isEmpty();
    if (memory.stop() != null && !copying && (got || from.batch() >= ack.newest())) {
      LOG.info("replica {} has resumed", options.name());
      memory.resumed(ledger.replica().position().batch());
    }
  }

  // Going on would overwrite rows that may exist nowhere else, so that takes an order.
  private void rescue(Standing.Stranded stranded, Position position)
      throws SQLException, IOException, InterruptedException {
    Failure stop =
        Failure.of(
                Condition.STRANDED,
                "another replica was promoted with other data than this one has")
            .detail(
                "it was at batch "
                    + stranded.ancestor().batch()
                    + ", and this replica is at "
                    + position.batch())
            .hint(
                "make this one equal to the new primary: pgwarren verify --repair --name "
                    + options.name());
    String history = stranded.word().history();
    for (Order order : reporter.open(stranded.word())) {
      if (order.kind() == Order.Kind.REPAIR || order.kind() == Order.Kind.RESYNC) {
        jobs.cancel();
        baselines.afresh(history);
        memory.resumed(0);
        return;
      }
      reporter.done(history, order, Outcome.failed("the replica is stopped: " + stop.text()));
    }
    throw stop;
  }

  private void noteSilence(boolean silent) {
    if (!silent) {
      complaint.restart();
      if (health.working("publisher")) {
        LOG.info("the publisher is answering");
      }
    } else if (complaint.expired() && !health.problems().containsKey("publisher")) {
      health.failing("publisher", "no answer");
      LOG.warn("waiting for a publisher on the stream {}", options.stream());
    }
  }

  private void report(AckTracker.@Nullable Word word) throws IOException {
    ReplicaState replica = ledger.replica();
    Checkpoint place = replica.checkpoint();
    Failure stop = memory.stop();
    boolean ready =
        replica.tables().values().stream()
            .allMatch(
                t -> t.phase() == TableState.Phase.READY || t.phase() == TableState.Phase.RELEASED);
    Report.State now =
        stop != null
            ? Report.State.STOPPED
            : !begun() || (word == null && state == Report.State.STARTING)
                ? Report.State.STARTING
                : ready ? Report.State.STREAMING : Report.State.COPYING;
    if (now == Report.State.STREAMING && state != now) {
      LOG.info("replica {} is streaming from batch {}", options.name(), replica.position().batch());
    }
    if (stop == null) {
      health.working("stopped");
    }
    state = now;
    reporter.report(
        new Message.Status(
            place.identity(),
            place.position(),
            begun() ? jobs.needs() : 0,
            place.formerHistory(),
            new Report(
                now,
                stop == null ? null : stop.condition().text(),
                stop == null ? null : stop.text(),
                jobs.progress(),
                place.conflicts())));
    if (word != null && !memory.outcomes().isEmpty()) {
      for (Map.Entry<Order, Outcome> done : memory.outcomes().entrySet()) {
        reporter.done(word.history(), done.getKey(), done.getValue());
      }
      memory.outcomes().clear();
    }
  }

  @Override
  public void close() {
    jobs.close();
  }
}
