package dev.pgwarren.bench.report;

import java.util.Locale;

/**
 * One row of the table.
 *
 * @param baseline the contender whose median pgwarren's is divided by, or "" for no ratio
 * @param bound what the ratio must keep to; with no baseline, what the median must
 * @param walBound the same under capture from WAL
 */
public record Metric(
    String label, String unit, String baseline, Goal goal, double bound, double walBound) {
  /** Which side of its bound a figure must be on. */
  public enum Goal {
    AT_LEAST,
    AT_MOST,
    NONE
  }

  public static Metric of(String label, String unit) {
    return new Metric(label, unit, "", Goal.NONE, 0, 0);
  }

  public Metric against(Object contender) {
    return new Metric(label, unit, contender.toString(), goal, bound, walBound);
  }

  public Metric atLeast(double least) {
    return new Metric(label, unit, baseline, Goal.AT_LEAST, least, least);
  }

  public Metric atMost(double most) {
    return new Metric(label, unit, baseline, Goal.AT_MOST, most, most);
  }

  public Metric withWal(double other) {
    return new Metric(label, unit, baseline, goal, bound, other);
  }

  public String title() {
    return label + " (" + unit + ")";
  }

  public static String format(double value) {
    int decimals = value >= 100 ? 0 : value >= 10 ? 1 : 2;
    return String.format(Locale.ROOT, "%,." + decimals + "f", value);
  }
}
