package dev.pgwarren.common.process;

import io.prometheus.metrics.core.metrics.Counter;
import io.prometheus.metrics.core.metrics.Gauge;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** One component's metrics. Each is made at its first use, and so outlives a reconnection. */
public final class Metrics {
  private final PrometheusRegistry registry = new PrometheusRegistry();
  private final Map<String, Counter> counters = new ConcurrentHashMap<>();
  private final Map<String, Gauge> gauges = new ConcurrentHashMap<>();

  public Counter counter(String name, String help, String... labels) {
    return counters.computeIfAbsent(
        name, key -> Counter.builder().name(name).help(help).labelNames(labels).register(registry));
  }

  public Gauge gauge(String name, String help, String... labels) {
    return gauges.computeIfAbsent(
        name, key -> Gauge.builder().name(name).help(help).labelNames(labels).register(registry));
  }

  public PrometheusRegistry registry() {
    return registry;
  }
}
