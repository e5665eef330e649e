package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.SandboxException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/**
 * The time from a commit's return to its row showing on the replica. Commits keep to their schedule
 * whether or not earlier ones have arrived, so that a stall counts for every commit it delays.
 */
final class Latency {
  static final long PERIOD_NANOS = 40_000_000;
  private static final long POLL_NANOS = 100_000;

  private final PreparedStatement insert;
  private final PreparedStatement newest;
  private long written;

  Latency(Connection primary, Connection replica) throws SQLException {
    insert = primary.prepareStatement("INSERT INTO items VALUES (?, 0, 'name', 1.5, now())");
    newest = replica.prepareStatement("SELECT max(id) FROM items");
  }

  static void measure(Trial trial) throws SQLException {
    if (!trial.replicates()) {
      return;
    }
    try (Pipeline pipeline = new Pipeline(trial, Tables.ITEMS, 1)) {
      pipeline.startAndFill();
      try (Connection primary = pipeline.primary().connect();
          Connection replica = pipeline.replicas().get(0).connect()) {
        Latency latency = new Latency(primary, replica);
        // Slow enough for each commit to travel alone, as it will when it is measured.
        latency.sample(pipeline, trial.scaled(2000), PERIOD_NANOS / 3);
        while (trial.nextRound()) {
          List<Double> millis = latency.sample(pipeline, trial.scaled(300), PERIOD_NANOS);
          pipeline.compare();
          for (int percent : List.of(50, 99)) {
            trial.record(
                Metric.of("Commit to visible at 25 commits/s, p" + percent, "ms")
                    .against(Contender.LONDISTE)
                    .atMost(0.3),
                percentile(millis, percent));
          }
        }
      }
    }
  }

  static double percentile(List<Double> sorted, int percent) {
    return sorted.get((sorted.size() * percent + 99) / 100 - 1);
  }

  List<Double> sample(Pipeline pipeline, int commits, long period) throws SQLException {
    List<Double> millis = new ArrayList<>();
    Deque<Long> onTheWay = new ArrayDeque<>();
    long last = written + commits;
    long due = System.nanoTime();
    while (millis.size() < commits) {
      pipeline.check();
      if (written < last && System.nanoTime() - due >= 0) {
        insert.setLong(1, ++written);
        insert.execute();
        onTheWay.add(System.nanoTime());
        due += period;
      }
      if (!onTheWay.isEmpty()) {
        long missing = written - visible();
        while (onTheWay.size() > missing) {
          millis.add(1000 * Trial.secondsSince(onTheWay.remove()));
        }
        if (Trial.secondsSince(due) > 60) {
          throw new SandboxException("a commit did not reach the replica within a minute");
        }
      }
      // Polls thin out as the wait grows, or they would take a core from what they wait for.
      long now = System.nanoTime();
      LockSupport.parkNanos(
          onTheWay.isEmpty() ? due - now : Math.max(POLL_NANOS, (now - onTheWay.getLast()) / 16));
    }
    Collections.sort(millis);
    return millis;
  }

  private long visible() throws SQLException {
    try (ResultSet result = newest.executeQuery()) {
      result.next();
      return result.getLong(1);
    }
  }
}
