package dev.pgwarren.cli.report;

import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Report;
import java.util.Locale;

/** Figures as people read them, the same in every locale. */
public final class Amounts {
  private Amounts() {}

  public static String count(long count) {
    return String.format(Locale.ROOT, "%,d", count);
  }

  public static String count(long count, String noun) {
    return count(count) + " " + Plural.noun(count, noun);
  }

  public static String seconds(double seconds) {
    if (seconds < 120) {
      return String.format(Locale.ROOT, "%.1f s", seconds);
    }
    return seconds < 7200
        ? Math.round(seconds / 60) + " min"
        : String.format(Locale.ROOT, "%.1f h", seconds / 3600);
  }

  public static String bytes(long bytes) {
    double megabytes = (double) bytes / (1 << 20);
    return megabytes < 1024
        ? String.format(Locale.ROOT, "%.1f MB", megabytes)
        : String.format(Locale.ROOT, "%.1f GB", megabytes / 1024);
  }

  public static String progress(Report.Progress copy) {
    // A table that was never analyzed has no estimate.
    String total = copy.estimate() > copy.rows() ? " of about " + count(copy.estimate()) : "";
    return String.format(
        Locale.ROOT,
        "copying %s: %s%s %s (table %d of %d)",
        copy.table(),
        count(copy.rows()),
        total,
        Plural.noun(Math.max(copy.rows(), copy.estimate()), "row"),
        Math.min(copy.tablesDone() + 1, copy.tables()),
        copy.tables());
  }
}
