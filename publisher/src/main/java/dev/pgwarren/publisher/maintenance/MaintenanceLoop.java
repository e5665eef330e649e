package dev.pgwarren.publisher.maintenance;

import static dev.pgwarren.common.process.IdleBackoff.now;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.registry.Requests;
import java.sql.SQLException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers commands, and runs the periodic work in between, all on one session. */
public final class MaintenanceLoop {
  private static final Logger LOG = LoggerFactory.getLogger(MaintenanceLoop.class);

  private final Session session;
  private final Health health;
  private final BatchCutter cutter;
  private final Requests requests;
  private final CaptureMaintainer capture;
  private final Retention retention;
  private final Ticker cleaning;
  private volatile ControlState state;

  public MaintenanceLoop(Session session, BatchCutter cutter, long maxLogSize, Context context)
      throws SQLException {
    this.session = session;
    this.cutter = cutter;
    health = context.health();
    // By the first time, a primary that was promoted in this one's place has been heard of.
    cleaning = Ticker.after(context.timings().cleaning());
    requests = new Requests(session);
    capture = new CaptureMaintainer(session, cutter, context);
    retention = new Retention(session, maxLogSize, context);
    state = new ControlState(InstallationStore.read(session), List.of(), 0);
  }

  public ControlState state() {
    return state;
  }

  public void run(Shutdown stop) throws SQLException {
    session.execute("LISTEN " + Requests.CHANNEL);
    IdleBackoff backoff = new IdleBackoff(now());
    long batchSeen = -1;
    while (!stop.requested()) {
      List<Requests.Request> pending = requests.pending();
      long newest = cutter.recent().newest().number();
      if (newest != batchSeen || !pending.isEmpty()) {
        batchSeen = newest;
        backoff.reset(now());
      }
      if (cleaning.due()) {
        retention.clean(InstallationStore.read(session), newest);
      }
      state = new ControlState(InstallationStore.read(session), pending, state.awaited());
      boolean sealed = state.installation().sealed();
      cutter.planner().ended(state.installation().ended());
      show("two_primaries", state.installation().twoPrimaries());
      if (show("catalog", cutter.obstacle())) {
        InstallationStore.noteProblem(session, cutter.obstacle());
      }
      boolean answered = answerBarriers(sealed);
      if (!sealed) {
        capture.syncIfDue();
      }
      session.pg().getNotifications(answered ? backoff.restMillis(now(), 500) : 50);
    }
  }

  /** Puts a problem, or its end, in the log and the health check. Returns whether that is news. */
  private boolean show(String part, @Nullable String problem) {
    if (Objects.equals(problem, health.problems().get(part))) {
      return false;
    } else if (problem == null) {
      health.working(part);
      LOG.info("{}: no longer so", part);
    } else {
      health.failing(part, problem);
      LOG.error("{}: {}", part, problem);
    }
    return true;
  }

  /** Names a batch that holds all that has been committed. False if that must be tried again. */
  private boolean answerBarriers(boolean sealed) throws SQLException {
    List<Requests.Request> barriers =
        state.pending().stream().filter(r -> r.kind().equals(Requests.BARRIER)).toList();
    if (barriers.isEmpty()) {
      return true;
    }
    boolean superseded = state.installation().superseded() != null;
    if (!superseded && ((!sealed && !capture.flush()) || !cutter.cut(false))) {
      return false;
    }
    long batch = cutter.recent().newest().number();
    state = new ControlState(state.installation(), state.pending(), batch);
    Outcome outcome =
        superseded
            ? Outcome.failed("two_primaries: " + state.installation().twoPrimaries())
            : capture.obstacles().isEmpty()
                ? Outcome.of(batch, 0)
                : Outcome.failed("some tables are not captured: " + capture.obstaclesText());
    for (Requests.Request barrier : barriers) {
      requests.answer(barrier.id(), null, outcome);
    }
    return true;
  }
}
