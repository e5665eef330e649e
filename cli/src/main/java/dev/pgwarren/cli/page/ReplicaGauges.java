package dev.pgwarren.cli.page;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.publisher.admin.PrimaryStatus.ReplicaStatus;
import io.prometheus.metrics.model.registry.MultiCollector;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.time.Instant;
import java.util.List;
import java.util.function.ToDoubleFunction;

/** The replicas as the primary knows them. While it cannot be read they are absent, never stale. */
record ReplicaGauges(Monitor monitor) implements MultiCollector {
  private static final String UP = "pgwarren_primary_up";
  private static final String LAG_SECONDS = "pgwarren_replica_lag_seconds";
  private static final String LAG_CHANGES = "pgwarren_replica_lag_changes";
  private static final String CONFLICTS = "pgwarren_replica_conflicts";
  private static final String LACKING = "pgwarren_replica_lacking_objects";
  private static final String DIFFERING = "pgwarren_replica_differing_tables";
  private static final String UNVERIFIED = "pgwarren_replica_unverified_tables";
  private static final String EQUAL_AT = "pgwarren_replica_last_equal_timestamp_seconds";
  private static final String STATE = "pgwarren_replica_state";
  private static final String UNCAPTURED = "pgwarren_table_uncaptured";
  private static final String SERVED = "pgwarren_stream_served";
  private static final String TWO_PRIMARIES = "pgwarren_two_primaries";
  private static final List<String> STATES =
      List.of("starting", "copying", "streaming", "paused", "stopped", "offline", "expired");

  // With these, the registry leaves this collector out when the monitor asks it for another metric.
  @Override
  public List<String> getPrometheusNames() {
    return List.of(
        UP,
        TWO_PRIMARIES,
        LAG_SECONDS,
        LAG_CHANGES,
        CONFLICTS,
        LACKING,
        DIFFERING,
        UNVERIFIED,
        EQUAL_AT,
        STATE,
        SERVED,
        UNCAPTURED);
  }

  @Override
  public MetricSnapshots collect() {
    View view = monitor.view();
    boolean up = view.unreadable() == null;
    List<ReplicaStatus> replicas = up ? view.replicas() : List.of();
    GaugeSnapshot.Builder states = gauge(STATE, "1 for the state that the replica is in");
    for (ReplicaStatus replica : replicas) {
      for (String state : STATES) {
        states.dataPoint(
            point(
                state.equals(replica.state()) ? 1 : 0, "replica", replica.name(), "state", state));
      }
    }
    GaugeSnapshot.Builder uncaptured =
        gauge(UNCAPTURED, "1 for a wanted table that has no capture");
    if (up && view.uncaptured().isEmpty()) {
      uncaptured.dataPoint(point(0));
    } else if (up) {
      view.uncaptured().forEach(table -> uncaptured.dataPoint(point(1, "table", table.table())));
    }
    GaugeSnapshot.Builder served = gauge(SERVED, "Whether a further stream is served");
    if (up) {
      view.streams()
          .forEach(
              stream ->
                  served.dataPoint(
                      point(stream.problem() == null ? 1 : 0, "stream", stream.name())));
    }
    return MetricSnapshots.of(
        served.build(),
        uncaptured.build(),
        gauge(UP, "Whether the primary's status can be read").dataPoint(point(up ? 1 : 0)).build(),
        gauge(TWO_PRIMARIES, "Whether another primary of the stream takes writes too")
            .dataPoint(point(view.problems().containsKey("two_primaries") ? 1 : 0))
            .build(),
        states.build(),
        each(
            replicas,
            gauge(LAG_SECONDS, "The age of the oldest change that the replica lacks"),
            ReplicaStatus::lagSeconds),
        each(
            replicas,
            gauge(LAG_CHANGES, "Row changes that the replica lacks"),
            replica -> (double) replica.lagChanges()),
        each(
            replicas,
            gauge(LACKING, "The primary's objects that the replica lacks"),
            replica -> requireNonNullElse(replica.lackingObjects(), 0)),
        each(
            replicas,
            gauge(DIFFERING, "Tables in which the replica was found to differ from the primary"),
            ReplicaStatus::differingTables),
        each(
            replicas,
            gauge(UNVERIFIED, "Tables that the replica does not verify by itself"),
            ReplicaStatus::unverifiedTables),
        each(
            replicas,
            gauge(EQUAL_AT, "When the replica was last found equal to the primary; 0 is never"),
            replica ->
                replica.lastEqualAt() == null
                    ? 0
                    : (double) Instant.parse(replica.lastEqualAt()).getEpochSecond()),
        each(
            replicas,
            gauge(CONFLICTS, "Conflicts that the replica has ever had"),
            replica -> (double) replica.conflictCount()));
  }

  private static GaugeSnapshot each(
      List<ReplicaStatus> replicas,
      GaugeSnapshot.Builder gauge,
      ToDoubleFunction<ReplicaStatus> value) {
    replicas.forEach(
        replica -> gauge.dataPoint(point(value.applyAsDouble(replica), "replica", replica.name())));
    return gauge.build();
  }

  private static GaugeSnapshot.Builder gauge(String name, String help) {
    return GaugeSnapshot.builder().name(name).help(help);
  }

  private static GaugeSnapshot.GaugeDataPointSnapshot point(double value, String... labels) {
    return GaugeSnapshot.GaugeDataPointSnapshot.builder()
        .value(value)
        .labels(Labels.of(labels))
        .build();
  }
}
