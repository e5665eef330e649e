package dev.pgwarren.bench.report;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/** The results as a Markdown table. */
public final class Report {
  private Report() {}

  public static String markdown(Results results) {
    StringBuilder text =
        new StringBuilder(
            """
            | Work | pgwarren | Built-in | Londiste | No replication | Last release | pgcopydb | Debezium | sync | wal | Ratio | Goal |
            |---|--:|--:|--:|--:|--:|--:|--:|--:|--:|---|---|
            """);
    results.metrics().forEach(metric -> text.append(row(results, metric)).append('\n'));
    return text + "\nMedians, with the range and the number of rounds. " + machine() + "\n";
  }

  static String row(Results results, Metric metric) {
    List<String> cells = new ArrayList<>(List.of(metric.title()));
    Results.CONTENDERS.forEach(contender -> cells.add(cell(results, metric, contender)));
    Optional<Double> ours = results.median(metric, "pgwarren");
    Function<String, Optional<Double>> ratio =
        other -> results.median(metric, other).flatMap(base -> ours.map(own -> own / base));
    List<String> ratios = new ArrayList<>();
    for (String other : Stream.of(metric.baseline(), "released", "pgcopydb").distinct().toList()) {
      String name = other.equals("none") ? "no replication" : other;
      ratio.apply(other).ifPresent(value -> ratios.add(Metric.format(value) + "x " + name));
    }
    ratio
        .apply("sync")
        .ifPresent(value -> ratios.add("sync " + Metric.format(1 / value) + "x pgwarren"));
    for (String other : List.of("wal", "sync", "released")) {
      if (!metric.baseline().isEmpty() && !metric.baseline().equals(other)) {
        figure(results, metric, other)
            .ifPresent(
                value -> ratios.add(other + " " + Metric.format(value) + "x " + metric.baseline()));
      }
    }
    cells.add(String.join(", ", ratios));
    String goals = verdict(metric, metric.bound(), figure(results, metric, "pgwarren"));
    if (!goals.isEmpty() && results.median(metric, "wal").isPresent()) {
      goals += "; wal " + verdict(metric, metric.walBound(), figure(results, metric, "wal"));
    }
    cells.add(goals);
    return "| " + String.join(" | ", cells) + " |";
  }

  /** What a goal judges: the median, divided by the baseline's if there is one. */
  private static Optional<Double> figure(Results results, Metric metric, String contender) {
    Optional<Double> base =
        metric.baseline().isEmpty() ? Optional.of(1.0) : results.median(metric, metric.baseline());
    return base.flatMap(divisor -> results.median(metric, contender).map(own -> own / divisor));
  }

  private static String cell(Results results, Metric metric, String contender) {
    List<Double> values = results.sorted(metric, contender);
    String median = results.median(metric, contender).map(Metric::format).orElse("");
    return values.size() < 2
        ? median
        : "%s (%s-%s, %d)"
            .formatted(
                median,
                Metric.format(values.get(0)),
                Metric.format(values.get(values.size() - 1)),
                values.size());
  }

  private static String verdict(Metric metric, double bound, Optional<Double> figure) {
    if (metric.goal() == Metric.Goal.NONE) {
      return "";
    }
    boolean least = metric.goal() == Metric.Goal.AT_LEAST;
    String outcome =
        figure
            .map(value -> least ? value >= bound : value <= bound)
            .map(met -> met ? "met" : "**missed**")
            .orElse("not measured");
    return "%s %s%s: %s"
        .formatted(
            least ? "at least" : "at most",
            Metric.format(bound),
            metric.baseline().isEmpty() ? "" : "x",
            outcome);
  }

  private static String machine() {
    OperatingSystemMXBean system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    String options = System.getenv().getOrDefault("JAVA_OPTS", "");
    return "%d cores (%s), %d GB of memory, Java %s%s."
        .formatted(
            system.getAvailableProcessors(),
            system.getArch(),
            system.getTotalMemorySize() >> 30,
            System.getProperty("java.version"),
            options.isBlank() ? "" : ", JAVA_OPTS=" + options);
  }
}
