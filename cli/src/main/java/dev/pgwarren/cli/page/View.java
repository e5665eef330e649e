package dev.pgwarren.cli.page;

import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.stream.StreamStore;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What the monitor knows at one moment. Times are in milliseconds since 1970.
 *
 * @param status the last that could be read
 * @param unreadable why the primary cannot be read now
 * @param problems what is wrong with this process, by part
 */
record View(
    long at,
    @Nullable PrimaryStatus status,
    @Nullable String unreadable,
    Map<String, String> problems,
    @Nullable Incident lastError,
    List<Sample> samples) {

  /** {@code published} counts the changes that this process has sent so far. */
  record Sample(long at, double published, Map<String, Double> lags) {}

  /** An error, and when it was last seen. */
  record Incident(long at, String text) {}

  /** One that is in a copy, or has gone offline in one, may lack no batch and not be current. */
  static boolean hasLag(PrimaryStatus.ReplicaStatus replica) {
    return replica.lagSeconds() > 0 || Set.of("streaming", "paused").contains(replica.state());
  }

  List<PrimaryStatus.Uncaptured> uncaptured() {
    return status == null ? List.of() : status.uncaptured();
  }

  List<StreamStore.StreamStatus> streams() {
    return status == null ? List.of() : status.streams();
  }

  List<PrimaryStatus.ReplicaStatus> replicas() {
    return status == null ? List.of() : status.replicas();
  }
}
