package dev.pgwarren.publisher.maintenance;

import static dev.pgwarren.common.process.IdleBackoff.now;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.Installation;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.registry.Requests;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;

/** Answers commands, and runs the periodic work in between, all on one session. */
public final class MaintenanceLoop {
  private final Session session;
  private final BatchCutter cutter;
  private final Requests requests;
  private final CaptureMaintainer capture;
  private final Retention retention;
  private volatile ControlState state;

  public MaintenanceLoop(Session session, BatchCutter cutter, long maxLogSize, Health health)
      throws SQLException {
    this.session = session;
    this.cutter = cutter;
    requests = new Requests(session);
    capture = new CaptureMaintainer(session, cutter, health);
    retention = new Retention(session, maxLogSize);
    state = new ControlState(Installation.read(session), List.of(), 0);
  }

  public ControlState state() {
    return state;
  }

  public void run(Shutdown stop) throws SQLException {
    session.execute("LISTEN " + Requests.CHANNEL);
    IdleBackoff backoff = new IdleBackoff(now());
    Ticker cleaning = new Ticker(Duration.ofSeconds(3));
    long batchSeen = -1;
    while (!stop.requested()) {
      List<Requests.Request> pending = requests.pending();
      long newest = cutter.recent().newest().number();
      if (newest != batchSeen || !pending.isEmpty()) {
        batchSeen = newest;
        backoff.reset(now());
      }
      if (cleaning.due()) {
        retention.clean(newest);
      }
      state = new ControlState(Installation.read(session), pending, state.awaited());
      boolean sealed = state.installation().sealed();
      cutter.sealed(sealed);
      boolean answered = answerBarriers(sealed);
      if (!sealed) {
        capture.syncIfDue();
      }
      session.pg().getNotifications(answered ? backoff.restMillis(now(), 500) : 50);
    }
  }

  /** Names a batch that holds all that has been committed. False if that must be tried again. */
  private boolean answerBarriers(boolean sealed) throws SQLException {
    List<Requests.Request> barriers =
        state.pending().stream().filter(r -> r.kind().equals(Requests.BARRIER)).toList();
    if (barriers.isEmpty()) {
      return true;
    }
    if ((!sealed && !capture.flush()) || !cutter.cut(false)) {
      return false;
    }
    long batch = cutter.recent().newest().number();
    state = new ControlState(state.installation(), state.pending(), batch);
    Outcome outcome =
        capture.obstacles().isEmpty()
            ? Outcome.of(batch, 0)
            : Outcome.failed("some tables are not captured: " + capture.obstacles());
    for (Requests.Request barrier : barriers) {
      requests.answer(barrier.id(), null, outcome);
    }
    return true;
  }
}
