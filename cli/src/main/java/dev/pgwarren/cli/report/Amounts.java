package dev.pgwarren.cli.report;

import dev.pgwarren.common.text.Figures;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.wal.Slot;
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
    return Figures.seconds(seconds);
  }

  public static String bytes(long bytes) {
    return Figures.bytes(bytes);
  }

  public static String progress(Report.Progress copy) {
    // A table that was never analyzed has no estimate.
    String total = copy.estimate() > copy.rows() ? " of about " + count(copy.estimate()) : "";
    return String.format(
        Locale.ROOT,
        "copying %s: %s%s %s (table %d of %d)%s",
        copy.table(),
        count(copy.rows()),
        total,
        Plural.noun(Math.max(copy.rows(), copy.estimate()), "row"),
        Math.min(copy.tablesDone() + 1, copy.tables()),
        copy.tables(),
        copy.totals());
  }

  public static String slot(Slot.Usage slot) {
    return slot.state().equals("lost")
        ? "lost, so replicas will compare its " + count(slot.tables(), "table")
        : "captures %s, keeps %s of WAL, %s not yet decoded"
            .formatted(
                count(slot.tables(), "table"),
                bytes(slot.retainedBytes()),
                bytes(slot.unreadBytes()));
  }
}
