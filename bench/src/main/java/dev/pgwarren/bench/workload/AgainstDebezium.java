package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.bench.workload.FeedSender.Backlog;
import dev.pgwarren.bench.workload.FeedSender.Writes;
import dev.pgwarren.sandbox.host.SandboxException;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.TimeoutException;

/** A feed and Debezium, which take turns to send the same rows to the same queue. */
record AgainstDebezium(Trial trial) {
  private static final String RIVAL = "debezium";
  private static final int COMMITS_A_SECOND = 100;

  static void measure(Trial trial) throws SQLException {
    if (trial.contender() != Contender.PGWARREN) {
      return;
    }
    try (FeedQueue queue = new FeedQueue(trial.stage().broker());
        FeedSender relay = FeedSender.relay(trial, queue, "values: debezium");
        FeedSender debezium = FeedSender.debezium(trial, queue)) {
      // The first round warms up.
      for (int round = 0; round <= trial.rounds(); round++) {
        List<FeedSender> order =
            round % 2 == 0 ? List.of(relay, debezium) : List.of(debezium, relay);
        new AgainstDebezium(trial).round(order, round > 0);
      }
    } catch (IOException | TimeoutException e) {
      throw new SandboxException("the broker failed", e);
    }
  }

  private void round(List<FeedSender> order, boolean counts) throws IOException, SQLException {
    for (Writes writes : Writes.values()) {
      int rows = trial.scaled(writes == Writes.ONE_STATEMENT ? 100_000 : 50_000);
      for (FeedSender sender : order) {
        Backlog backlog = sender.drain(writes, rows);
        if (counts) {
          record(sender, writes.title(rows), rows, backlog);
        }
      }
    }
    for (FeedSender sender : order) {
      List<Double> millis = sender.delays(trial.scaled(500), COMMITS_A_SECOND);
      for (int percent : counts ? List.of(50, 99) : List.<Integer>of()) {
        String work =
            "INSERT to consumer at %d commits/s, p%d".formatted(COMMITS_A_SECOND, percent);
        trial.record(
            sender.name(),
            Metric.of(work, "ms").against(RIVAL),
            Latency.percentile(millis, percent));
      }
    }
  }

  private void record(FeedSender sender, String work, int rows, Backlog backlog) {
    trial.record(
        sender.name(),
        Metric.of("Send Debezium's messages for " + work, "messages/s").against(RIVAL).atLeast(1.5),
        rows / backlog.last());
    trial.record(
        sender.name(),
        Metric.of("Writer's CPU while watched, " + work, "x unwatched").against(RIVAL),
        backlog.watchedCpu() / backlog.plainCpu());
  }
}
