package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * pgbench beside a running replicator: its rate, what a transaction costs, and the delay. No
 * checkpoint is taken, as the whole pages that follow one would swamp the WAL of the transactions.
 */
final class Live {
  private static final String PRIMARY = "primary";
  private static final int PACE = 1000;
  private static final String PROCESSED = "actually processed: (\\d+)";

  private final Trial trial;
  private final Pipeline pipeline;
  private final Db primary;
  private final int seconds;

  private Live(Trial trial, Pipeline pipeline) {
    this.trial = trial;
    this.pipeline = pipeline;
    primary = pipeline.primary();
    seconds = trial.scaled(4);
  }

  static void measure(Trial trial) throws SQLException {
    try (Pipeline pipeline = new Pipeline(trial, Tables.PGBENCH + Tables.ITEMS, 1)) {
      Drains.startPgbench(trial, pipeline);
      Live live = new Live(trial, pipeline);
      live.fullSpeed();
      pipeline.catchUp();
      if (!trial.replicates()) {
        while (trial.nextRound()) {
          live.cost();
        }
        return;
      }
      try (Connection writer = pipeline.primary().connect();
          Connection reader = pipeline.replicas().get(0).connect()) {
        Latency latency = new Latency(writer, reader);
        live.paced(latency);
        while (trial.nextRound()) {
          live.delay(latency);
          live.cost();
        }
      }
      pipeline.compare();
    }
  }

  private String fullSpeed() {
    return Tables.pgbench(primary).args("-T", "" + seconds).output();
  }

  // The processor time runs until the replica has caught up, so work that is put off counts too.
  private void cost() throws SQLException {
    Map<String, Double> before = cpuSeconds();
    long wal = primary.number(Cost.WAL);
    String output = fullSpeed();
    long ended = System.nanoTime();
    pipeline.catchUp();
    double behind = Trial.secondsSince(ended);
    wal = primary.number(Cost.WAL) - wal;
    Map<String, Double> after = cpuSeconds();
    double transactions = Tables.figure(output, PROCESSED);
    trial.record(
        builtin("pgbench at full speed, 4 clients", "transactions/s").atLeast(0.75).withWal(0.9),
        Tables.figure(output, Tables.RATE));
    trial.recordReplica(Metric.of("Catching up after pgbench", "ms"), 1000 * behind);
    trial.record(
        builtin("WAL for each transaction", "bytes").atMost(2.3).withWal(2),
        (double) wal / transactions);
    before.forEach(
        (job, used) -> {
          String label = "CPU of the " + job + " for each transaction";
          trial.record(
              job.equals(PRIMARY)
                  ? builtin(label, "us").atMost(1.45).withWal(1.1)
                  : Metric.of(label, "us"),
              1e6 * (after.getOrDefault(job, used) - used) / transactions);
        });
  }

  /** Of the two servers with all their processes, and of what runs outside them. */
  private Map<String, Double> cpuSeconds() {
    Map<String, Double> cpu = new LinkedHashMap<>();
    cpu.put(PRIMARY, Usage.familySeconds(trial.stage().primary(trial.contender())));
    cpu.put("replica", Usage.familySeconds(trial.stage().replica()));
    if (trial.contender() != Contender.BUILTIN) {
      pipeline.processes().forEach((job, process) -> cpu.put(job, Usage.cpuSeconds(process)));
    }
    return cpu;
  }

  private record Paced(double medianMillis, double rate) {}

  private Paced paced(Latency latency) throws SQLException {
    Child load = Tables.pgbench(primary).args("-R", "" + PACE, "-T", "" + (seconds + 1)).start();
    // These commits are not counted: the load is still starting.
    median(latency, 12);
    double millis = median(latency, 25 * seconds);
    String output = load.awaitSuccess(Duration.ofMinutes(10));
    pipeline.catchUp();
    return new Paced(millis, Tables.figure(output, Tables.RATE));
  }

  private void delay(Latency latency) throws SQLException {
    double idle = median(latency, 25 * seconds * 3 / 4);
    Paced paced = paced(latency);
    double loaded = paced.medianMillis();
    String pace = "at %,d transactions/s".formatted(PACE);
    trial.record(Metric.of("Median delay, idle", "ms"), idle);
    trial.record(Metric.of("Median delay " + pace, "ms"), loaded);
    trial.record(Metric.of("Median delay " + pace, "x idle").atMost(1.3), loaded / idle);
    trial.record(Metric.of("Rate reached " + pace, "transactions/s"), paced.rate());
  }

  private double median(Latency latency, int commits) throws SQLException {
    return Latency.percentile(latency.sample(pipeline, commits, Latency.PERIOD_NANOS), 50);
  }

  private static Metric builtin(String label, String unit) {
    return Metric.of(label, unit).against(Contender.BUILTIN);
  }
}
