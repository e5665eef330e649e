package dev.pgwarren.relay.report;

import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.relay.route.Route;
import io.prometheus.metrics.core.datapoints.CounterDataPoint;
import io.prometheus.metrics.core.metrics.Counter;
import java.time.Duration;
import java.util.function.BiFunction;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Counts what happens to one route's payloads, and logs what goes wrong without flooding. */
public final class RouteReport {
  private static final Logger LOG = LoggerFactory.getLogger(RouteReport.class);

  private final Route route;
  private final CounterDataPoint delivered;
  private final CounterDataPoint unroutable;
  private final CounterDataPoint dropped;
  private final CounterDataPoint jobFailures;
  private final Counter rejected;
  private final Throttle summaries = new Throttle(1, Duration.ofSeconds(10));
  private final Throttle details = new Throttle(20, Duration.ofSeconds(10));

  public RouteReport(Route route, Metrics metrics) {
    this.route = route;
    BiFunction<String, String, CounterDataPoint> counter =
        (name, help) ->
            metrics
                .counter(name, help, "database", "route")
                .labelValues(route.databaseName(), route.name());
    delivered =
        counter.apply(
            "pgwarren_relay_delivered_total",
            "Payloads confirmed by the broker, run as jobs or printed");
    unroutable =
        counter.apply(
            "pgwarren_relay_unroutable_total", "Messages that the exchange had no queue for");
    dropped =
        counter.apply(
            "pgwarren_relay_dropped_total", "Notifications dropped because the buffer was full");
    jobFailures = counter.apply("pgwarren_relay_job_failures_total", "Attempts that failed");
    rejected =
        metrics.counter(
            "pgwarren_relay_rejected_total",
            "Payloads given up on; dead letters if the source is durable",
            "database",
            "route",
            "reason");
  }

  public void delivered(int payloads) {
    delivered.inc(payloads);
  }

  public void unroutable(String exchange, String key) {
    unroutable.inc();
    if (summaries.allows("unroutable")) {
      LOG.warn(
          "{}: unroutable: no queue is bound to exchange \"{}\" for key \"{}\" ({} so far)",
          route.label(),
          exchange,
          Lines.single(key),
          unroutable.getLongValue());
    }
  }

  public void dropped() {
    dropped.inc();
    if (summaries.allows("dropped")) {
      LOG.warn(
          "{}: the buffer is full, so new notifications are dropped ({} so far)",
          route.label(),
          dropped.getLongValue());
    }
  }

  public void jobFailed(String error) {
    jobFailures.inc();
    if (details.allows("attempt")) {
      LOG.warn("{}: a job failed: {}", route.label(), Lines.single(error));
    }
  }

  public void rejected(Rejection rejection) {
    rejected.labelValues(route.databaseName(), route.name(), rejection.reason()).inc();
    if (details.allows(rejection.reason())) {
      LOG.warn(
          "{}: {}: {}; {}",
          route.label(),
          rejection.reason(),
          Lines.single(rejection.error()),
          route.isStored() ? "kept in pgwarren.dead_letter" : "the notification is dropped");
    }
  }
}
