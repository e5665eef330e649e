package dev.pgwarren.publisher.batch;

import static dev.pgwarren.common.process.IdleBackoff.now;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;

/** Cuts a batch whenever a writer rings or a poll finds changes. */
public final class CutLoop {
  private static final String ARM =
      "SELECT setval('pgwarren.doorbell', 1) = 1 WHERE pg_sequence_last_value('pgwarren.doorbell') = 0";

  private CutLoop() {}

  /** Runs until the stop. The listener is a session of its own, which spends its time waiting. */
  public static void run(BatchCutter cutter, Session listener, Shutdown stop) throws SQLException {
    listener.execute("SET synchronous_commit = off; LISTEN pgwarren_doorbell");
    boolean doorbell = listener.holds("SELECT current_setting('max_prepared_transactions') = '0'");
    CutScheduler scheduler = new CutScheduler(doorbell, now());
    Ticker thorough = new Ticker(Duration.ofSeconds(1));
    RecentBatches recent = cutter.recent();
    while (!stop.requested()) {
      Batch before = recent.newest();
      long began = System.nanoTime();
      boolean full = thorough.expired();
      cutter.cut(full);
      Batch after = recent.newest();
      if (after.number() > before.number()) {
        scheduler.cut(now(), after.size().changes());
      }
      if (full && after.number() == before.number()) {
        thorough.restAfter(began);
      } else if (full) {
        thorough.restart();
      }
      if (scheduler.wantsNotification(now()) && listener.holds(ARM)) {
        scheduler.notified(now());
      }
      listener.pg().getNotifications(scheduler.restMillis(now()));
    }
  }
}
