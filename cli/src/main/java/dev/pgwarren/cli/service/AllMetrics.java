package dev.pgwarren.cli.service;

import dev.pgwarren.common.process.Health;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshot;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A process's own metrics, and those of the appliers within it under the label "replica". */
final class AllMetrics {
  private AllMetrics() {}

  static MetricSnapshots of(Health health) {
    Map<String, MetricSnapshot> all = new HashMap<>();
    health.metrics().registry().scrape().forEach(own -> all.put(own.getMetadata().getName(), own));
    health
        .replicas()
        .forEach(
            (replica, its) -> {
              for (MetricSnapshot metric : its.metrics().registry().scrape()) {
                all.compute(
                    metric.getMetadata().getName(),
                    (name, before) -> add(before, metric, Labels.of("replica", replica)));
              }
            });
    return new MetricSnapshots(all.values());
  }

  // An applier has only counters and gauges.
  private static MetricSnapshot add(
      @Nullable MetricSnapshot before, MetricSnapshot metric, Labels replica) {
    if (metric instanceof CounterSnapshot counter) {
      List<CounterDataPointSnapshot> points =
          new ArrayList<>(before instanceof CounterSnapshot old ? old.getDataPoints() : List.of());
      for (CounterDataPointSnapshot point : counter.getDataPoints()) {
        points.add(
            CounterDataPointSnapshot.builder()
                .value(point.getValue())
                .labels(point.getLabels().merge(replica))
                .build());
      }
      return new CounterSnapshot(metric.getMetadata(), points);
    }
    List<GaugeDataPointSnapshot> points =
        new ArrayList<>(before instanceof GaugeSnapshot old ? old.getDataPoints() : List.of());
    for (GaugeDataPointSnapshot point : ((GaugeSnapshot) metric).getDataPoints()) {
      points.add(
          GaugeDataPointSnapshot.builder()
              .value(point.getValue())
              .labels(point.getLabels().merge(replica))
              .build());
    }
    return new GaugeSnapshot(metric.getMetadata(), points);
  }
}
