package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.BenchServers;
import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.bench.report.Results;
import java.util.List;

/** One contender's turn at one workload. */
public record Trial(
    BenchServers stage, Contender contender, double scale, int rounds, Results results) {
  public Trial(BenchServers stage, Contender contender, double scale, int rounds) {
    this(stage, contender, scale, rounds, new Results());
  }

  int scaled(int size) {
    return (int) Math.max(1, Math.round(size * scale));
  }

  boolean replicates() {
    return contender != Contender.NONE;
  }

  void record(Metric metric, double value) {
    System.out.printf("  %s: %s%n", metric.title(), Metric.format(value));
    results.add(metric, contender.toString(), value);
  }

  /** Records a figure in a workload whose rivals take turns. */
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
