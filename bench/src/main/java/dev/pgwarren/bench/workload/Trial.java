package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.BenchServers;
import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.bench.report.Results;
import java.util.List;

/** One contender at one workload. */
public final class Trial {
  private final BenchServers stage;
  private final Contender contender;
  private final double scale;
  private final int rounds;
  private final Turns turns;
  private final Results results = new Results();
  private int round;

  public Trial(BenchServers stage, Contender contender, double scale, int rounds, Turns turns) {
    this.stage = stage;
    this.contender = contender;
    this.scale = scale;
    this.rounds = rounds;
    this.turns = turns;
  }

  BenchServers stage() {
    return stage;
  }

  public Contender contender() {
    return contender;
  }

  int rounds() {
    return rounds;
  }

  public Results results() {
    return results;
  }

  /**
   * Lets the other contenders take a turn, and says whether a round is left. So all are set up
   * before the first round, and none is taken down before the last. It then counts afresh.
   */
  boolean nextRound() {
    turns.pass();
    round = (round + 1) % (rounds + 1);
    return round > 0;
  }

  int scaled(int size) {
    return (int) Math.max(1, Math.round(size * scale));
  }

  boolean replicates() {
    return contender != Contender.NONE;
  }

  void record(Metric metric, double value) {
    record(contender.toString(), metric, value);
  }

  /** Records a figure in a workload that brings its own rivals. */
  void record(String rival, Metric metric, double value) {
    System.out.printf("  %s, %s: %s%n", rival, metric.title(), Metric.format(value));
    results.add(metric, rival, value);
  }

  /** Records a figure that means nothing without a replica. */
  void recordReplica(Metric metric, double value) {
    if (replicates()) {
      record(metric, value);
    }
  }

  /** Records the high-water mark of pgwarren's two processes since they started. */
  void recordMemory(Pipeline pipeline, String during) {
    if (contender.isPgwarren()) {
      for (String job : List.of("publisher", "applier")) {
        record(
            Metric.of("Peak memory of the " + job + ", " + during, "MB").atMost(400),
            Usage.peakMegabytes(pipeline.process(job)));
      }
    }
  }

  static double secondsSince(long nanos) {
    return (System.nanoTime() - nanos) / 1e9;
  }
}
