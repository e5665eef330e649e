package dev.pgwarren.e2e.verify;

import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;

/** Reads what {@code status} would show of a replica, without the cost of a process. */
record Findings(Db primary, String name) {
  private static final Duration PATIENCE = Duration.ofMinutes(4);

  PrimaryStatus.ReplicaStatus now() throws SQLException {
    try (Session session = Database.parse("primary", primary.url(), Map.of()).open("test")) {
      return PrimaryStatus.read(session).only(Optional.of(name)).replicas().get(0);
    }
  }

  PrimaryStatus.ReplicaStatus until(Predicate<PrimaryStatus.ReplicaStatus> condition) {
    return await()
        .atMost(PATIENCE)
        .pollInterval(Duration.ofMillis(400))
        .until(this::now, condition);
  }

  /** Waits for a pass over every table that leaves no difference. */
  void untilEqual() {
    assertThat(until(r -> r.lastEqualAt() != null || r.differingTables() > 0).differences())
        .isEmpty();
  }

  void untilDifferences(String... expected) {
    until(
        replica ->
            replica.differences().stream()
                .map(Report.Difference::text)
                .collect(toSet())
                .equals(Set.of(expected)));
  }
}
