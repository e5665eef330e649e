package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RetentionPlannerTest {
  private static final long MAX = 1000;
  private static final long NEWEST = 50;
  private static final Registration AHEAD = replica("ahead", 40L, "offline", 0, 0);

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # bytes, backlog, state, silent s, still s, settled -> let go
          1000, 900, offline,    0,    0, true,  false
          1001, 500, offline,    0,    0, true,  false
          1001, 501, offline,    0,    0, true,  true
          1001, 501, stopped,    0,    0, false, true
          1001, 501, paused,     0,    0, false, true
          1001, 501, streaming,  1,   60, true,  false
          1001, 501, streaming, 16,   60, true,  true
          1001, 501, streaming, 16,   60, false, false
          1001, 501, streaming,  1, 3601, true,  true
          1001, 501, copying,    1, 9999, true,  false
          1001, 501, copying,   16,    0, true,  true
          """)
  void theFurthestBehindIsLetGoOnlyFromAFullLogAndIfItIsNotAtWork(
      long bytes, long backlog, String state, int silent, int still, boolean settled, boolean go) {
    Registration behind = replica("behind", 30L, state, silent, still);
    RetentionPlanner.Facts facts =
        new RetentionPlanner.Facts(
            AdmissionTest.installation("plain"),
            NEWEST,
            bytes,
            backlog,
            List.of(AHEAD, behind),
            null,
            settled);
    assertThat(RetentionPlanner.next(facts, MAX))
        .isEqualTo(new RetentionPlanner.Cleaning(go ? List.of(behind) : List.of(), go ? 40 : 30));
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # needs, minutes since promotion, full -> passed
          30,   , false, 30
          ,     , false, 50
          50,   , true,  50
          30, 59, false,  0
          30, 60, false, 30
          50,  1, true,  50
          """)
  void theLogIsFreedUpToWhatIsNeeded(Long needs, Long promoted, boolean full, long passed) {
    RetentionPlanner.Facts facts =
        new RetentionPlanner.Facts(
            AdmissionTest.installation("plain"),
            NEWEST,
            full ? 2 * MAX : 0,
            full ? 2 * MAX : 0,
            List.of(replica("r", needs, "offline", 0, 0)),
            promoted == null ? null : Duration.ofMinutes(promoted),
            true);
    assertThat(RetentionPlanner.next(facts, MAX))
        .isEqualTo(new RetentionPlanner.Cleaning(List.of(), passed));
  }

  @Test
  void aSupersededPrimaryFreesNothing() {
    Installation superseded = AdmissionTest.installation("superseded");
    assertThat(
            RetentionPlanner.next(
                new RetentionPlanner.Facts(
                    superseded, NEWEST, 2 * MAX, 2 * MAX, List.of(AHEAD), null, true),
                MAX))
        .isNull();
  }

  private static Registration replica(
      String name, Long needs, String state, int silent, int still) {
    return new Registration(
        name, name, needs, needs, state, 0, Duration.ofSeconds(silent), Duration.ofSeconds(still));
  }
}
