package dev.pgwarren.bench.report;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Every sample, by metric and contender, in the order in which they were first taken. */
public final class Results {
  static final List<String> CONTENDERS =
      List.of(
          "pgwarren",
          "builtin",
          "londiste",
          "none",
          "released",
          "pgcopydb",
          "debezium",
          "sync",
          "wal");

  private final Map<Metric, Map<String, List<Double>>> samples = new LinkedHashMap<>();

  public void add(Metric metric, String contender, double value) {
    row(metric).computeIfAbsent(contender, key -> new ArrayList<>()).add(value);
  }

  /** Takes the newer samples in place of those for the same metric and contender. */
  public void replace(Results newer) {
    newer.samples.forEach((metric, cells) -> row(metric).putAll(cells));
  }

  public static Results parse(String tsv) {
    Results results = new Results();
    for (String line : tsv.lines().toList()) {
      String[] fields = line.split("\t", -1);
      Metric.Goal goal = Metric.Goal.valueOf(fields[3]);
      double bound = Double.parseDouble(fields[4]);
      double walBound = fields.length > 7 ? Double.parseDouble(fields[7]) : bound;
      results.add(
          new Metric(fields[0], fields[1], fields[2], goal, bound, walBound),
          fields[5],
          Double.parseDouble(fields[6]));
    }
    return results;
  }

  public String toTsv() {
    StringBuilder text = new StringBuilder();
    for (Metric m : metrics()) {
      for (String contender : CONTENDERS) {
        for (double value : sorted(m, contender)) {
          text.append(
              "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n"
                  .formatted(
                      m.label(),
                      m.unit(),
                      m.baseline(),
                      m.goal(),
                      m.bound(),
                      contender,
                      value,
                      m.walBound()));
        }
      }
    }
    return text.toString();
  }

  List<Metric> metrics() {
    return List.copyOf(samples.keySet());
  }

  List<Double> sorted(Metric metric, String contender) {
    return row(metric).getOrDefault(contender, List.of()).stream().sorted().toList();
  }

  Optional<Double> median(Metric metric, String contender) {
    List<Double> values = sorted(metric, contender);
    int count = values.size();
    return count == 0
        ? Optional.empty()
        : Optional.of((values.get((count - 1) / 2) + values.get(count / 2)) / 2);
  }

  private Map<String, List<Double>> row(Metric metric) {
    return samples.computeIfAbsent(metric, key -> new HashMap<>());
  }
}
