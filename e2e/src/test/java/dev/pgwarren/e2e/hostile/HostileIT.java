package dev.pgwarren.e2e.hostile;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Whatever a session does to a hostile schema, it sees what it would without pgwarren, and the
 * replica and a feed's consumer end up with the primary's rows.
 *
 * <ul>
 *   <li>{@code -Dhostile.seed} runs that round alone; in the soak, it is the first.
 *   <li>{@code -Dhostile.script} names a file to run in place of that seed's round.
 *   <li>{@code -Dhostile.minutes} is the length of the soak.
 *   <li>{@code -Dhostile.shrink} is the seconds spent on making a failing round smaller.
 *   <li>{@code -Dfeed.patience} is the seconds after which a consumer that differs is a finding.
 * </ul>
 */
class HostileIT {
  private static final int SIDE_BY_SIDE = 5;

  @RegisterExtension final Rig rig = new Rig();

  private final Hunt hunt = new Hunt(rig);

  static LongStream firstSeeds() {
    Long seed = Long.getLong("hostile.seed");
    return seed == null ? LongStream.of(5, 40, 80, 320) : LongStream.of(seed);
  }

  @ParameterizedTest(name = "from seed {0}")
  @MethodSource("firstSeeds")
  void replicaEqualsPrimary(long first) throws Exception {
    String script = System.getProperty("hostile.script");
    if (script != null) {
      assertNone(hunt.rounds(List.of(Round.parse(first, Files.readString(Path.of(script))))));
    } else if (System.getProperty("hostile.seed") != null) {
      assertNone(hunt.seeds(first, 1));
    } else {
      assertNone(hunt.seeds(first, SIDE_BY_SIDE));
      assertThat(hunt.tally.roundsWithoutCopy).as("rounds in which nothing healed").isPositive();
      assertThat(hunt.tally.rows).as("rows compared").isPositive();
      assertThat(hunt.tally.failedStatements).isLessThan(hunt.tally.statements / 5);
    }
    System.out.println("hostile: " + hunt.tally);
  }

  /** Goes on after a finding, and fails at the end. */
  @Tag("soak")
  @Test
  void replicaEqualsPrimaryForLong() throws Exception {
    long seed = Long.getLong("hostile.seed", System.currentTimeMillis());
    Instant began = Instant.now();
    Duration length = Duration.ofMinutes(Long.getLong("hostile.minutes", 60));
    List<Finding> findings = new ArrayList<>();
    do {
      int count =
          Math.min(2 * SIDE_BY_SIDE, Deployment.SEEDS - Math.floorMod(seed, Deployment.SEEDS));
      findings.addAll(hunt.seeds(seed, count));
      seed += count;
      System.out.printf(
          "hostile: %d s, next seed %d, %s%n",
          Duration.between(began, Instant.now()).toSeconds(), seed, hunt.tally);
    } while (Instant.now().isBefore(began.plus(length)));
    assertNone(findings);
  }

  private static void assertNone(List<Finding> findings) {
    assertThat(findings.stream().map(Finding::report)).isEmpty();
  }
}
