package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Report;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class VerifyPlannerTest {
  private static final long HOUR = 3_600_000;
  private static final long NOW = 1000 * HOUR;
  private static final VerifyPolicy HOURLY = policy(1, VerifyPolicy.OnDifference.REPORT);
  private static final VerifyPolicy REPAIRING = policy(1, VerifyPolicy.OnDifference.REPAIR);
  private static final VerifyPolicy OFF = policy(0, VerifyPolicy.OnDifference.REPORT);
  private static final VerifyPlanner.Table PLAIN = table(1, false, false);
  private static final VerifyPlanner.Table WHOLE = table(2, true, false);
  private static final VerifyPlanner.Table LOOKS_UP = table(3, true, false, 1L);
  private static final VerifyPlanner.Table BY_CLOCK = table(4, true, true);
  private static final VerifyState.Place MIDDLE = new VerifyState.Place("id", List.of("50"));
  private static final Report.Difference ONE = new Report.Difference("t1", 1, 0, 0, List.of("(7)"));

  private final Map<Long, VerifyState> states = new HashMap<>();

  @Test
  void whatTravelsWholeIsDoneOnlyOnRequestOrForALookUp() {
    assertThat(due(VerifyPolicy.DEFAULT, VerifyPlanner.Passes.ALL)).containsExactly(1L, 3L);
    assertThat(due(VerifyPolicy.DEFAULT, VerifyPlanner.Passes.NOT_FIRST)).containsExactly(3L);
    assertThat(due(HOURLY, VerifyPlanner.Passes.NOT_FIRST)).containsExactly(1L, 2L, 3L);
    assertThat(due(HOURLY, VerifyPlanner.Passes.NONE)).containsExactly(3L);
    assertThat(due(OFF, VerifyPlanner.Passes.ALL)).containsExactly(3L);
    assertThat(planner(VerifyPolicy.DEFAULT).report().unverified()).isEqualTo(3);
    assertThat(planner(HOURLY).report().reasons()).extracting("table").containsExactly("t4");
    assertThat(planner(OFF).report()).isEqualTo(Report.Verification.NONE);
  }

  @Test
  void aTableIsDueOnePeriodAfterItsLastPassBeganOrIfTheClockWentBack() {
    states.put(1L, VerifyState.NEW.foundEqual(NOW - HOUR + 1));
    states.put(2L, VerifyState.NEW.foundEqual(NOW - HOUR));
    states.put(3L, VerifyState.NEW.foundEqual(NOW + 1));
    assertThat(due(HOURLY, VerifyPlanner.Passes.ALL)).containsExactly(2L, 3L);
  }

  @Test
  void theLongestWaitGoesFirstButStaleTablesGetEveryOtherTurn() {
    Map<Long, Long> turns = Map.of(1L, 8L, 2L, 7L, 3L, 9L);
    assertThat(planner(HOURLY).due(NOW, VerifyPlanner.Passes.ALL, turns, false))
        .containsExactly(WHOLE, PLAIN, LOOKS_UP);
    assertThat(planner(HOURLY).due(NOW, VerifyPlanner.Passes.ALL, turns, true))
        .containsExactly(LOOKS_UP, WHOLE, PLAIN);
  }

  @Test
  void aReplicaIsEqualAsOfItsOldestPassAndNotWhileATableDiffers() {
    states.put(1L, VerifyState.NEW.foundEqual(30));
    states.put(2L, VerifyState.NEW.foundEqual(20));
    assertThat(planner(HOURLY).report().equalAt()).isNull();
    assertThat(planner(VerifyPolicy.DEFAULT).equalAt()).isEqualTo(30);
    states.put(3L, VerifyState.NEW.foundEqual(40));
    assertThat(planner(HOURLY).equalAt()).isEqualTo(20);

    states.put(VerifyPlanner.REPLICA, VerifyState.NEW.foundEqual(10));
    states.put(4L, VerifyState.NEW.begin(50).after(range(true, null, ONE), HOURLY));
    assertThat(planner(HOURLY).equalAt()).isEqualTo(10);
    assertThat(planner(HOURLY).report().differences()).extracting("table").containsExactly("t4");
  }

  @Test
  void aDifferenceShowsAtOnceAndStandsUntilAWholePassIsEqual() {
    VerifyState state = VerifyState.NEW.begin(1).after(range(true, MIDDLE, ONE), HOURLY);
    assertThat(state.known()).isEqualTo(ONE);
    state = Json.read(Json.write(state), VerifyState.class).begin(2);
    assertThat(requireNonNull(state.pass()).place()).isEqualTo(MIDDLE);
    state = state.after(range(false, null, ONE), HOURLY);
    assertThat(requireNonNull(state.known()).missing()).isEqualTo(2);

    state = state.begin(3).after(range(true, MIDDLE, null), HOURLY);
    assertThat(state.known()).isNotNull();
    state = state.begin(4).after(range(false, null, null), HOURLY);
    assertThat(state).isEqualTo(VerifyState.NEW.foundEqual(3));
  }

  @Test
  void aRangeIsTakenAgainToBeRepairedAndReportedIfThatFails() {
    VerifyState found =
        VerifyState.NEW.begin(1).after(range(true, MIDDLE, ONE), REPAIRING).begin(2);
    assertThat(found.repairsNext(REPAIRING)).isTrue();
    assertThat(found.repairsNext(HOURLY)).isFalse();
    assertThat(found.known()).isNull();
    assertThat(found.after(new VerifyState.Result(true, null, false, ONE, true, null), REPAIRING))
        .isEqualTo(VerifyState.NEW.foundEqual(1));
    VerifyState failed = found.after(failure(), REPAIRING);
    assertThat(failed.known()).isEqualTo(ONE);
    assertThat(failed.equalAt()).isZero();
  }

  @Test
  void aDifferenceUnderACollationIsOnlyAReasonToGoBytewise() {
    VerifyState state =
        VerifyState.NEW
            .begin(1)
            .after(range(true, MIDDLE, null), REPAIRING)
            .after(new VerifyState.Result(false, null, true, ONE, false, null), REPAIRING)
            .begin(2);
    assertThat(state.pass())
        .isEqualTo(new VerifyState.Pass(2, false, true, null, null, null, null));
  }

  @Test
  void aChangeDuringAPassCallsForAnotherAndAFailureForALaterOne() {
    VerifyState state = VerifyState.NEW.madeStale().begin(NOW);
    assertThat(state.after(range(true, null, ONE), OFF).repairsNext(OFF)).isTrue();
    assertThat(state.after(range(true, null, null), OFF).refilters()).isFalse();
    assertThat(state.madeStale().after(range(true, null, null), OFF).refilters()).isTrue();

    states.put(3L, state.after(failure(), OFF));
    assertThat(due(OFF, VerifyPlanner.Passes.ALL)).isEmpty();
    assertThat(planner(OFF).report().reasons()).extracting("reason").containsExactly("denied");
    assertThat(planner(OFF).due(NOW + HOUR, VerifyPlanner.Passes.ALL, Map.of(), true)).hasSize(1);
  }

  private List<Long> due(VerifyPolicy policy, VerifyPlanner.Passes passes) {
    return planner(policy).due(NOW, passes, Map.of(), false).stream()
        .map(VerifyPlanner.Table::relation)
        .toList();
  }

  private VerifyPlanner planner(VerifyPolicy policy) {
    return new VerifyPlanner(policy, List.of(PLAIN, WHOLE, LOOKS_UP, BY_CLOCK), states);
  }

  private static VerifyState.Result range(
      boolean first, VerifyState.@Nullable Place next, Report.@Nullable Difference difference) {
    return new VerifyState.Result(first, next, false, difference, false, null);
  }

  private static VerifyState.Result failure() {
    return new VerifyState.Result(true, null, false, null, false, "denied");
  }

  private static VerifyPolicy policy(int hours, VerifyPolicy.OnDifference onDifference) {
    return new VerifyPolicy(Duration.ofHours(hours), true, onDifference);
  }

  private static VerifyPlanner.Table table(long id, boolean whole, boolean clock, Long... reads) {
    return new VerifyPlanner.Table(id, "t" + id, whole, clock, Set.of(reads));
  }
}
