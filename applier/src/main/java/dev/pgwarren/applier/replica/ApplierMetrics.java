package dev.pgwarren.applier.replica;

import dev.pgwarren.common.process.Metrics;
import io.prometheus.metrics.core.metrics.Counter;
import io.prometheus.metrics.core.metrics.Gauge;

/** What an applier counts of its work on the replica. */
public record ApplierMetrics(
    Gauge batch,
    Counter images,
    Counter copied,
    Counter conflicts,
    Counter skipped,
    Counter repaired) {
  public ApplierMetrics(Metrics metrics) {
    this(
        metrics.gauge("pgwarren_applied_batch", "The replica's position"),
        metrics.counter(
            "pgwarren_applied_images_total",
            "Row images applied: one for an insert or a delete, two for an update"),
        metrics.counter("pgwarren_copied_rows_total", "Rows received in copies"),
        metrics.counter(
            "pgwarren_conflicts_total",
            "Rows that someone had changed on the replica, and that the primary overwrote",
            "kind"),
        metrics.counter("pgwarren_skipped_rows_total", "Rows set aside by skip"),
        metrics.counter(
            "pgwarren_repaired_rows_total",
            "Rows that differed from the primary's, and that on-difference: repair has mended"));
  }
}
