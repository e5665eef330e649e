package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.bench.workload.FeedSender.Backlog;
import dev.pgwarren.bench.workload.FeedSender.Writes;
import dev.pgwarren.sandbox.host.SandboxException;
import java.io.IOException;
import java.sql.SQLException;
import java.util.concurrent.TimeoutException;

/** What a change feed costs writers, and how its relay drains small and large backlogs. */
record Feeds(Trial trial, FeedSender relay) {
  static void measure(Trial trial) throws SQLException {
    if (!trial.contender().isPgwarren()) {
      return;
    }
    Capture.feed(trial);
    try (FeedQueue queue = new FeedQueue(trial.stage().broker());
        FeedSender relay = FeedSender.relay(trial, queue, "body: row")) {
      Feeds feeds = new Feeds(trial, relay);
      feeds.rates();
      feeds.growth();
    } catch (IOException | TimeoutException e) {
      throw new SandboxException("the broker failed", e);
    }
  }

  private void rates() throws IOException {
    // The first round warms up.
    for (int round = 0; round <= trial.rounds(); round++) {
      for (Writes writes : Writes.values()) {
        int rows = trial.scaled(writes == Writes.ONE_STATEMENT ? 100_000 : 20_000);
        Backlog backlog = relay.drain(writes, rows);
        if (round > 0) {
          String work = writes.title(rows);
          record("Send a feed's rows for " + work, "messages/s", rows / backlog.last());
          String cpu = "Writer's CPU under a feed, " + work;
          record(cpu, "x unwatched", backlog.watchedCpu() / backlog.plainCpu());
          record(cpu, "microseconds a row", 1e6 * backlog.watchedCpu() / rows);
        }
      }
    }
  }

  private void growth() throws IOException {
    for (Writes writes : Writes.values()) {
      int rows = trial.scaled(writes == Writes.ONE_STATEMENT ? 30_000 : 10_000);
      Backlog small = drain(writes, rows);
      Backlog large = drain(writes, 10 * rows);
      record(
          "Last message of a feed after " + writes.title(10 * rows),
          "x a tenth of them",
          large.last() / small.last());
    }
  }

  private Backlog drain(Writes writes, int rows) throws IOException {
    Backlog backlog = relay.drain(writes, rows);
    record("First message of a feed after " + writes.title(rows), "ms", 1000 * backlog.first());
    record("Last message of a feed after " + writes.title(rows), "s", backlog.last());
    return backlog;
  }

  private void record(String work, String unit, double value) {
    trial.record(Metric.of(work, unit).against(Contender.RELEASED), value);
  }
}
