package dev.pgwarren.cli.page;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.admin.PrimaryStatus.ReplicaStatus;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PageBodyTest {
  @ParameterizedTest
  @CsvSource({
    "streaming, 0, 0.0 s",
    "stopped, 0, unknown",
    "offline, 0, unknown",
    "stopped, 12.5, 12.5 s"
  })
  void onlyAWorkingReplicaCanHaveNoLag(String state, double lag, String shown) {
    ReplicaStatus replica =
        new ReplicaStatus(
            "r", state, 1L, lag, 0, 1, null, Map.of(), null, null, null, null, null, 0, List.of(),
            0, List.of());
    PrimaryStatus status =
        new PrimaryStatus(
            "shop",
            true,
            null,
            null,
            null,
            false,
            2,
            1,
            0,
            null,
            List.of(replica),
            List.of(),
            null,
            List.of());
    View view = new View(0, status, null, Map.of(), null, List.of());

    assertThat(new PageBody("shop", "primary", null, view).render().toString())
        .contains("data-label='Lag'>" + shown + "<");
  }
}
