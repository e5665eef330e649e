package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.RangePlanner;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.VerifyPlanner;
import dev.pgwarren.applier.plan.VerifyState;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Has a replica compare itself with the primary, a {@link Turn} at a time. {@link VerifyPlanner}
 * says what is due, and the publisher when. All of it runs on the apply worker's thread.
 */
final class BackgroundVerifier {
  private static final Logger LOG = LoggerFactory.getLogger(BackgroundVerifier.class);
  // A replica that has just been started, or copied, has better things to do.
  private static final Duration SETTLING = Duration.ofMinutes(10);
  private static final Duration UPGRADE_LOOKED_FOR = Duration.ofMinutes(1);
  // Beside a publisher that gives no turns, it rests so many times as long as it worked.
  private static final int REST = 19;

  private final CopyTarget target;
  private final PublisherLink link;
  private final VerifyPolicy policy;
  private final VerifyLedger ledger;
  private final Ticker settled;
  private final Ticker unpaced;
  private final Map<Long, Long> turns = new HashMap<>();
  private Ticker rest;
  private @Nullable Turn turn;
  private List<VerifyPlanner.Table> asked = List.of();
  private long askedAtCatalog;
  private long serial;
  private long jobBegan;
  private boolean paced = true;
  private boolean alone;

  BackgroundVerifier(
      CopyTarget target, PublisherLink link, VerifyPolicy policy, VerifyLedger ledger) {
    this.target = target;
    this.link = link;
    this.policy = policy;
    this.ledger = ledger;
    settled = link.scheduler().after(SETTLING);
    unpaced = link.scheduler().every(UPGRADE_LOOKED_FOR);
    rest = link.scheduler().every(Duration.ZERO);
  }

  VerifyLedger ledger() {
    return ledger;
  }

  /** Asks for a turn if a table is due, and gives up one that cannot be used. */
  void poll(ReplicaState state, boolean allowed) throws IOException {
    long catalog = state.checkpoint().catalogVersion();
    if (turn != null && (!allowed || turn.failed() || catalog != askedAtCatalog)) {
      giveUp();
    } else if (turn == null && allowed && rest.expired()) {
      restFor(Duration.ofMillis(500));
      VerifyPlanner.Passes passes =
          settled.expired() ? VerifyPlanner.Passes.ALL : VerifyPlanner.Passes.NOT_FIRST;
      asked = due(unpaced.expired() ? passes : VerifyPlanner.Passes.NONE);
      askedAtCatalog = catalog;
      if (!asked.isEmpty()) {
        turn =
            new Turn(target, link, state, asked.stream().map(t -> ledger.tracked(t).id()).toList());
      }
    }
  }

  boolean hasTurn() {
    return turn != null && turn.come();
  }

  void giveUp() {
    if (turn != null) {
      turn.close();
      turn = null;
      restFor(Duration.ofSeconds(1));
    }
  }

  /** Opens the snapshot of the turn. Null if there turns out to be nothing to do with it. */
  @Nullable RangeJob start(Job.Context context) throws IOException, InterruptedException {
    Turn mine = requireNonNull(turn);
    Survey survey = mine.survey();
    notePacing(survey != null);
    serial++;
    jobBegan = link.scheduler().nanos();
    Map<VerifyPlanner.Table, Survey.Size> sizes = survey == null ? whole() : measured(survey);
    List<VerifyPlanner.Table> tables = List.copyOf(sizes.keySet());
    RangeJob job = null;
    if (!tables.isEmpty()) {
      boolean repairs = repairsNext(tables.get(0));
      int count =
          repairs || alone || survey == null
              ? 1
              : new RangePlanner(survey.rate()).share(List.copyOf(sizes.values()));
      List<RangeJob.Piece> pieces =
          tables.stream()
              .limit(count)
              .filter(table -> repairs || !repairsNext(table))
              .map(table -> begin(table, requireNonNull(sizes.get(table))))
              .toList();
      job = open(context, mine, pieces, repairs);
    }
    if (job == null) {
      ledger.compared(List.of(), List.of());
      giveUp();
    }
    turn = null;
    return job;
  }

  /** Ends a job, whether or not it has finished, and takes in what it has found. */
  void end(RangeJob job) {
    // First, as a connection that is cut may look like a table that cannot be compared.
    List<VerifyState.Result> results = job.results();
    job.cancel();
    // The table at which it broke off goes to the back too, so that it holds up no other.
    job.tables.stream()
        .limit(results.size() + 1L)
        .forEach(table -> turns.put(table.relation(), serial));
    alone = results.isEmpty();
    restFor(Duration.ofNanos(paced ? 0 : REST * (link.scheduler().nanos() - jobBegan)));
    ledger.compared(job.tables, results);
  }

  private @Nullable RangeJob open(
      Job.Context context, Turn mine, List<RangeJob.Piece> pieces, boolean repairs)
      throws IOException, InterruptedException {
    if (repairs) {
      ledger.repairing(List.of(pieces.get(0).table()));
    }
    try {
      return new RangeJob(context, mine, pieces, repairs);
    } catch (Transfer.Interrupted | Failure e) {
      LOG.debug("no snapshot to verify with: {}", e.getMessage());
      return null;
    }
  }

  private List<VerifyPlanner.Table> due(VerifyPlanner.Passes passes) {
    return ledger.planner().due(System.currentTimeMillis(), passes, turns, serial % 2 == 0).stream()
        .limit(RangePlanner.TABLES)
        .toList();
  }

  // Only a rule's look-up is worth a comparison that nothing paces or divides.
  private Map<VerifyPlanner.Table, Survey.Size> whole() {
    Map<VerifyPlanner.Table, Survey.Size> sizes = new LinkedHashMap<>();
    due(VerifyPlanner.Passes.NONE).forEach(table -> sizes.put(table, Survey.Size.UNKNOWN));
    return sizes;
  }

  private Map<VerifyPlanner.Table, Survey.Size> measured(Survey survey) {
    Map<VerifyPlanner.Table, Survey.Size> sizes = new LinkedHashMap<>();
    for (VerifyPlanner.Table table : asked) {
      VerifyState state = ledger.planner().state(table);
      Survey.Size size = survey.sizes().get(ledger.tracked(table).id());
      if (size == null) {
        turns.put(table.relation(), serial);
      } else if (size.divisible() || policy.explicit() || state.refilters()) {
        sizes.put(table, size);
      } else {
        ledger.put(table, state.passedOver(System.currentTimeMillis()));
      }
    }
    return sizes;
  }

  private RangeJob.Piece begin(VerifyPlanner.Table table, Survey.Size size) {
    VerifyState state = ledger.planner().state(table).begin(System.currentTimeMillis());
    ledger.put(table, state);
    Set<String> names = new TreeSet<>(state.formerNames());
    names.add(table.name());
    TableState tracked = ledger.tracked(table);
    return new RangeJob.Piece(
        tracked, requireNonNull(state.pass()), size, ledger.volatileColumns(tracked), names);
  }

  private boolean repairsNext(VerifyPlanner.Table table) {
    return ledger.planner().state(table).repairsNext(policy);
  }

  private void notePacing(boolean now) {
    if (!now) {
      unpaced.restart();
      if (paced && !policy.every().isZero()) {
        LOG.info("the publisher is of an older release, so verify-every waits for its upgrade");
      }
    }
    paced = now;
  }

  private void restFor(Duration time) {
    rest = link.scheduler().after(time);
  }
}
