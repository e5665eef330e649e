package dev.pgwarren.cli.migrate;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.failover.SwitchLock;
import dev.pgwarren.cli.failover.Switchover;
import dev.pgwarren.cli.migrate.MigrationPlanner.Action;
import dev.pgwarren.cli.migrate.MigrationPlanner.Request;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.text.Plural;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Carries out one plan of {@link MigrationPlanner}. After a fault, the caller makes another. */
final class Migration implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Migration.class);
  private static final Duration LOOK = Duration.ofMillis(250);
  private static final Duration SECOND_LOOK = Duration.ofSeconds(5);

  private final Move move;
  private final Dialogue dialogue;
  private final Context context;
  private final Scope locks = new Scope();
  private @Nullable SwitchLock lock;
  private @Nullable Leg leg;
  private @Nullable Approach approach;
  private @Nullable Failure hookFailure;
  private boolean underWay;
  private boolean switching;

  Migration(Move move, Dialogue dialogue, Context context) {
    this.move = move;
    this.dialogue = dialogue;
    this.context = context;
  }

  /** Returns when the plan is done, a stop is requested, or another run takes over. */
  void run(Request request, boolean takeOver) throws SQLException {
    lock = lock(End.NEW, takeOver);
    Survey survey = Survey.of(move);
    if (survey.facts().recorded()) {
      lock(End.OLD, takeOver);
    }
    List<Action> plan = MigrationPlanner.plan(survey.facts(), request);
    try {
      for (Action action : plan) {
        perform(action, survey, plan);
        FaultPoint.reach("migrate." + action.step().name().toLowerCase(Locale.ROOT));
      }
    } catch (CancellationException e) {
      checkLeg();
    } catch (SQLException e) {
      checkLeg(); // Its failure cuts the sessions, and is the better explanation.
      if (!context.shutdown().requested()) {
        throw e;
      }
    }
  }

  /**
   * Whether to try again after a lost connection. A switch that has failed is not: that would pause
   * the application again and again. Nor is a start, where the address may be wrong.
   */
  boolean mayRetry(boolean workedBefore) {
    return !switching && (underWay || workedBefore);
  }

  /** How --after-switch failed, if it did. */
  @Nullable Failure hookFailure() {
    return hookFailure;
  }

  @Override
  public void close() {
    endLeg();
    locks.close();
  }

  private void perform(Action action, Survey survey, List<Action> plan) throws SQLException {
    MigrationRecord record = survey.record();
    End to = action.to();
    switch (action.step()) {
      case ABORT_SWITCH -> move.switchover(record, to).settle();
      case COMPLETE_SWITCH -> complete(record, to);
      case CHECK -> check(Plan.of(move, survey, plan));
      case RECORD -> {
        lock(End.OLD, false);
        store(record);
      }
      case COPY -> {
        store(record);
        underWay = true;
        try (Session from = move.open(to.other());
            Session into = move.open(to)) {
          new Carry(from, into).settings(); // Roles must be there before the objects that they own.
        }
        Leg started = startLeg(record, to);
        approach = new Approach(move, record, started);
        started.catchUp(!dialogue.unattended());
      }
      case CARRY -> requireNonNull(approach).carry();
      case VERIFY -> requireNonNull(approach).verify();
      case ANALYZE -> requireNonNull(approach).analyze();
      case ASK -> awaitConsent(requireNonNull(approach), requireNonNull(leg));
      case SWITCH -> switchOver(requireNonNull(approach), requireNonNull(leg));
      case FEED -> feed(startLeg(record, to));
      case CLOSE -> store(closed(survey));
      case CLEAN_OLD -> new Cleanup(move, closed(survey)).clean(End.OLD);
      case CLEAN_NEW -> {
        Cleanup cleanup = new Cleanup(move, closed(survey));
        cleanup.clean(End.NEW);
        dialogue.finished(to.other(), cleanup.result());
      }
    }
  }

  /** The record as --finish leaves it. */
  static MigrationRecord closed(Survey survey) {
    MigrationRecord record = survey.record();
    return record.closedOn() != null
        ? record
        : record.closed(
            MigrationPlanner.primary(survey.facts()), MigrationPlanner.hasSwitched(survey.facts()));
  }

  private void check(Plan plan) {
    dialogue.plan(plan);
    if (plan.errors() > 0) {
      throw Failure.of(
              Condition.NOT_READY,
              "nothing was changed, because of " + Plural.of(plan.errors(), "error"))
          .hint("the plan gives the fix for each; --dry-run checks again");
    }
  }

  private void store(MigrationRecord record) throws SQLException {
    try (Session session = move.open(End.NEW)) {
      Component.REPLICA.install(session);
      if (MigrationRecord.NOTE.read(session).filter(record::equals).isEmpty()) {
        MigrationRecord.NOTE.write(session, record);
      }
    }
  }

  private void awaitConsent(Approach judge, Leg current) throws SQLException {
    Approach.Answer shown = null;
    while (true) {
      current.catchUp(!dialogue.unattended());
      Approach.Answer answer = judge.answer();
      if (!answer.ready() && dialogue.unattended()) {
        throw answer.refusal();
      } else if (answer.ready()) {
        dialogue.answer(answer);
        break;
      } else if (shown == null || !shown.lacks().equals(answer.lacks())) {
        dialogue.answer(answer);
        dialogue.following(current.to, false);
        shown = answer;
      }
      for (Ticker pause = Ticker.after(SECOND_LOOK); !pause.expired(); ) {
        idle(current);
      }
      current.carry.settings();
    }
    if (dialogue.unattended()) {
      return;
    } else if (dialogue.confirmation().answerable()) {
      CompletableFuture<Boolean> agreed = dialogue.askToSwitch(current.to);
      while (!agreed.isDone()) {
        idle(current);
      }
      if (agreed.join()) {
        return;
      }
    }
    dialogue.following(current.to, true);
    while (true) {
      idle(current);
    }
  }

  private void switchOver(Approach judge, Leg current) throws SQLException {
    switching = true;
    Switchover.Outcome outcome = judge.switchOver();
    report(current.to, outcome);
    switching = false;
    compareLargeObjects(current.carry);
    List<String> behind = current.serveOthers(outcome.result().batch(), move.timeout());
    if (!behind.isEmpty()) {
      LOG.warn(
          "these replicas lack the last changes from before the switch, and will need pgwarren verify --repair: {}",
          String.join(", ", behind));
    }
  }

  private void complete(MigrationRecord record, End to) throws SQLException {
    report(to, move.switchover(record, to).settle().orElseThrow());
    try (Session before = move.open(to.other());
        Session now = move.open(to)) {
      compareLargeObjects(new Carry(before, now));
    }
  }

  private void report(End to, Switchover.Outcome outcome) {
    dialogue.switched(to, outcome.result());
    hookFailure = outcome.hookFailure();
    if (hookFailure != null) {
      LOG.error("{}", hookFailure.text());
    }
  }

  private void compareLargeObjects(Carry carry) throws SQLException {
    List<Lack> late =
        carry.compareLargeObjects().stream().filter(lack -> !lack.among(move.without())).toList();
    if (!late.isEmpty()) {
      dialogue.lateLargeObjects(late);
    }
  }

  private void feed(Leg current) throws SQLException {
    current.awaitStart();
    dialogue.feeding(current.to);
    while (true) {
      idle(current);
    }
  }

  private void idle(Leg current) throws SQLException {
    current.rest(LOOK);
    if (requireNonNull(lock).wanted()) {
      LOG.info("another migrate takes over");
      throw new CancellationException();
    }
  }

  private SwitchLock lock(End end, boolean takeOver) throws SQLException {
    SwitchLock taken = SwitchLock.take(move.database(end), takeOver);
    locks.onClose(taken::close);
    return taken;
  }

  private Leg startLeg(MigrationRecord record, End to) throws SQLException {
    endLeg();
    underWay = true;
    leg = new Leg(move, record, to, context, dialogue.confirmation()::approve);
    return leg;
  }

  private void checkLeg() {
    if (leg != null) {
      leg.check();
    }
  }

  private void endLeg() {
    if (leg != null) {
      leg.close();
      leg = null;
    }
  }
}
