package dev.pgwarren.publisher.batch;

import static dev.pgwarren.common.process.IdleBackoff.now;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.CutScheduler;
import java.sql.SQLException;
import java.time.Duration;

/** Cuts a batch whenever a writer rings or a poll finds changes. */
public final class CutLoop {
  private CutLoop() {}

  /** Runs until the stop. The listener is a session of its own, which spends its time waiting. */
  public static void run(BatchCutter cutter, Session listener, Shutdown stop) throws SQLException {
    Capture.Doorbell doorbell = Capture.on(listener).doorbell();
    CutScheduler scheduler =
        new CutScheduler(doorbell.works(), new MachineLoad()::sinceLastAsked, now());
    Ticker thorough = new Ticker(Duration.ofSeconds(1));
    RecentBatches recent = cutter.recent();
    while (!stop.requested()) {
      Batch before = recent.newest();
      long began = System.nanoTime();
      boolean full = thorough.expired();
      cutter.poll(full);
      Batch after = recent.newest();
      if (after.number() > before.number()) {
        scheduler.cut(now(), (System.nanoTime() - began) / 1_000_000, after.size().changes());
      }
      if (full && after.number() == before.number()) {
        thorough.restAfter(began);
      } else if (full) {
        thorough.restart();
      }
      if (scheduler.wantsNotification(now()) && doorbell.arm()) {
        scheduler.notified(now());
      }
      long now = now();
      if (scheduler.gathers(now)) {
        stop.sleep(Duration.ofMillis(scheduler.restMillis(now)));
      } else {
        doorbell.await(scheduler.restMillis(now));
      }
    }
  }
}
