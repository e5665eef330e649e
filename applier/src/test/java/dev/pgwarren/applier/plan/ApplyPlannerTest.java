package dev.pgwarren.applier.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Verdict;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ApplyPlannerTest {
  private static final JobStatus NO_JOB = JobStatus.of(JobStatus.Kind.NONE);
  private static final long ANY = Long.MAX_VALUE;

  private List<PublisherAck> acks = List.of(ack("a", Verdict.ACCEPTED, 0, null));
  private Duration silence = Duration.ZERO;
  private JobStatus job = NO_JOB;
  private @Nullable Failure stop;
  private List<Order> orders = List.of();

  @Test
  void aNewReplicaWaitsForAPublisherAndThenBootstraps() {
    assertThat(next(ReplicaState.EMPTY)).isEqualTo(new Action.Bootstrap("a", false));
    acks = List.of();
    assertThat(next(ReplicaState.EMPTY)).isEqualTo(new Action.AwaitPublisher());
  }

  @Test
  void aComparisonThatNobodyAskedForGivesWayToOrdersAndCopies() {
    job = JobStatus.of(JobStatus.Kind.TURN_TO_VERIFY);
    assertThat(next(ready(1))).isEqualTo(new Action.StartVerifying());
    job = new JobStatus(JobStatus.Kind.COMPARING, at(40), true);
    assertThat(next(ready(1))).isEqualTo(new Action.Apply(at(40), ANY));
    assertThat(next(ready(1), stale(2))).isEqualTo(new Action.GiveWay());
    orders = List.of(new Order(1, Order.Kind.VERIFY, List.of("*.*")));
    assertThat(next(ready(1))).isEqualTo(new Action.GiveWay());
  }

  @Test
  void onlyAReplicaThatIsReadyAndNearlyCurrentVerifiesItself() {
    ReplicaState current = replica(ready(1));
    UpstreamStatus upstream = UpstreamStatus.of("standby", current.checkpoint(), acks, silence);
    ReplicaState behind =
        new ReplicaState(
            current.checkpoint().movedTo(at(-200), 0, 0), current.catalog(), current.tables());
    assertThat(ApplyPlanner.mayVerify(current, upstream, null, orders)).isTrue();
    assertThat(ApplyPlanner.mayVerify(behind, upstream, null, orders)).isFalse();
    assertThat(ApplyPlanner.mayVerify(replica(stale(1)), upstream, null, orders)).isFalse();
    assertThat(ApplyPlanner.mayVerify(current, upstream, Failure.usage("no"), orders)).isFalse();
  }

  @Test
  void theEarliestTableGoesFirstAndNoSpanPassesAnother() {
    assertThat(next(ready(1))).isEqualTo(new Action.Apply(at(40), ANY));
    assertThat(next(ready(1), copied(2, 45), copied(3, 42)))
        .isEqualTo(new Action.Apply(at(40), 42));
    assertThat(next(ready(1), copied(2, 37), copied(3, 42)))
        .isEqualTo(new Action.Apply(at(37), 40));
    assertThat(next(copied(1, 38), copied(2, 37))).isEqualTo(new Action.Apply(at(37), 38));
  }

  @Test
  void aCopyStartsOnlyWhenNoTableIsBehindAndNoJobHasJustEnded() {
    assertThat(next(ready(1), stale(2))).isEqualTo(new Action.StartCopy(List.of(stale(2))));
    assertThat(next(copied(1, 37), stale(2))).isEqualTo(new Action.Apply(at(37), 40));
    job = JobStatus.of(JobStatus.Kind.BACKING_OFF);
    assertThat(next(ready(1), stale(2))).isEqualTo(new Action.Apply(at(40), ANY));
  }

  @Test
  void theStreamGoesOnDuringACopyIfAnyTableTakesIt() {
    job = JobStatus.of(JobStatus.Kind.COPYING);
    assertThat(next(ready(1), stale(2))).isEqualTo(new Action.Apply(at(40), ANY));
    assertThat(next(stale(2))).isEqualTo(new Action.AwaitJob());
    assertThat(ApplyPlanner.endsJob(replica(ready(1), stale(2)), job, Set.of("table:1"))).isFalse();
    assertThat(ApplyPlanner.endsJob(replica(ready(1), stale(2)), job, Set.of("table:2"))).isTrue();
    job = JobStatus.of(JobStatus.Kind.FINISHED);
    assertThat(next(stale(2))).isEqualTo(new Action.CollectJob());
  }

  @Test
  void whatTheLogNoLongerReachesIsCopiedAgain() {
    acks = List.of(ack("a", Verdict.ACCEPTED, 38, null));
    assertThat(next(copied(1, 37), copied(2, 38)))
        .isEqualTo(new Action.Invalidate(Set.of(1L), false));
    acks = List.of(ack("a", Verdict.ACCEPTED, 41, null));
    assertThat(next(ready(1))).isEqualTo(new Action.Bootstrap("a", false));
  }

  @Test
  void aComparisonBeginsExactlyAtItsBatchAndOnlyARepairHoldsTheStream() {
    Order verify = order(Order.Kind.VERIFY, "*.*");
    assertThat(next(ready(1))).isEqualTo(new Action.StartComparison(verify, List.of(ready(1))));
    assertThat(next(ready(1), stale(2))).isInstanceOf(Action.StartCopy.class);
    job = new JobStatus(JobStatus.Kind.AWAITING_BATCH, at(43));
    assertThat(next(ready(1))).isEqualTo(new Action.Apply(at(40), 43));
    job = new JobStatus(JobStatus.Kind.AWAITING_BATCH, at(40));
    assertThat(next(ready(1))).isEqualTo(new Action.BeginComparison());
    job = new JobStatus(JobStatus.Kind.COMPARING, at(40));
    assertThat(next(ready(1))).isEqualTo(new Action.Apply(at(40), ANY));
    job = new JobStatus(JobStatus.Kind.REPAIRING, at(40));
    assertThat(next(ready(1))).isEqualTo(new Action.AwaitJob());
  }

  @Test
  void aRepairTakesThePlaceOfACopyAndGetsPastARejectedRow() {
    Order repair = order(Order.Kind.REPAIR, "*.*");
    assertThat(next(stale(1))).isEqualTo(new Action.StartComparison(repair, List.of(stale(1))));
    stop = Failure.of(Condition.ROW_REJECTED, "a row");
    assertThat(next(ready(1))).isEqualTo(new Action.Invalidate(Set.of(1L), true));
    stop = Failure.of(Condition.TABLE_MISSING, "a table");
    assertThat(next(ready(1)))
        .isEqualTo(new Action.Answer(repair, Outcome.failed("the replica is stopped: a table")));
  }

  @Test
  void aResyncOfEverythingSkipsTheBatchesInBetween() {
    Order all = order(Order.Kind.RESYNC, "*.*");
    assertThat(next(ready(1), ready(2)))
        .isEqualTo(new Action.Resync(all, 2, new Action.Bootstrap("a", false)));
    Order one = order(Order.Kind.RESYNC, "t2");
    assertThat(next(ready(1), ready(2)))
        .isEqualTo(new Action.Resync(one, 1, new Action.Invalidate(Set.of(2L), true)));
    assertThat(((Action.Answer) next(ready(1))).outcome().error()).contains("t2");
  }

  @Test
  void aSkipNeedsAStopByARow() {
    Order skip = order(Order.Kind.SKIP, "*.*");
    assertThat(next(ready(1))).isEqualTo(new Action.Answer(skip, Outcome.of(40, 0)));
    stop = Failure.of(Condition.CONFLICT, "a row");
    assertThat(next(ready(1))).isEqualTo(new Action.Skip(skip));
    stop = Failure.of(Condition.NO_PRIVILEGE, "a right");
    assertThat(((Action.Answer) next(ready(1))).outcome().error()).contains("not stopped by a row");
  }

  @Test
  void aPromotedPrimaryIsFollowedOnlyFromItsOwnBeginning() {
    PublisherAck own = acks.get(0);
    acks = List.of(ack("b", Verdict.ACCEPTED, 0, at(40)));
    assertThat(next(ready(1))).isEqualTo(new Action.Bootstrap("b", true));
    acks = List.of(own, ack("b", Verdict.ACCEPTED, 0, at(44)));
    assertThat(next(ready(1))).isInstanceOf(Action.Apply.class);
    acks = List.of(own, ack("b", Verdict.ACCEPTED, 0, at(39)));
    assertThat(stopsWith()).isEqualTo(Condition.STRANDED);
    Order verify = order(Order.Kind.VERIFY, "*.*");
    assertThat(next(ready(1))).isEqualTo(new Action.CompareStranded(verify, "b"));
    order(Order.Kind.REPAIR, "t1");
    assertThat(((Action.Answer) next(ready(1))).outcome().error()).contains("leave out --tables");
    order(Order.Kind.REPAIR, "*.*");
    assertThat(next(ready(1))).isEqualTo(new Action.Bootstrap("b", false));
  }

  @Test
  void aReplicaThatASupersededPrimaryHasLeftBehindIsStranded() {
    acks = List.of(ack("a", Verdict.RETIRED, 0, null));
    assertThat(next(ready(1))).isEqualTo(new Action.AwaitPublisher());
    acks = List.of(acks.get(0), ack("b", Verdict.ACCEPTED, 0, at(44)));
    assertThat(stopsWith()).isEqualTo(Condition.STRANDED);
  }

  @Test
  void aSnapshotThatARestoredPrimaryHasLostIsTakenAgain() {
    Position lost = new Position("a", 40, "lost");
    assertThat(next(ready(1), ready(2).copiedAt(lost)))
        .isEqualTo(new Action.Invalidate(Set.of(2L), false));
    job = new JobStatus(JobStatus.Kind.AWAITING_BATCH, lost);
    assertThat(next(ready(1))).isEqualTo(new Action.GiveWay());
  }

  @Test
  void aWrongPrimaryStopsTheReplica() {
    acks = List.of(ack("a", Verdict.DIVERGED, 0, null));
    assertThat(stopsWith()).isEqualTo(Condition.DIVERGED);
    acks = List.of(ack("a", Verdict.NAME_TAKEN, 0, null));
    assertThat(stopsWith()).isEqualTo(Condition.NAME_TAKEN);
    acks = List.of(ack("b", Verdict.OTHER_PRIMARY, 0, null));
    assertThat(next(ready(1))).isEqualTo(new Action.AwaitPublisher());
    silence = Duration.ofSeconds(5);
    assertThat(stopsWith()).isEqualTo(Condition.OTHER_PRIMARY);
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # reconciled, pause, verdict, action
          false, 0, ACCEPTED, Reconcile
          false, 0, DIVERGED, Reconcile
          true,  0, ACCEPTED, Work
          true,  0, DIVERGED, Work
          false, 7, ACCEPTED, Hold
          true,  7, ACCEPTED, Hold
          true,  7, RETIRED,  Hold
          false, 7, DIVERGED, Stop
          true,  7, DIVERGED, Stop
          """)
  void aPauseComesBeforeAnyWorkButNotBeforeARefusal(
      boolean reconciled, long pause, Verdict verdict, String action) {
    acks = List.of(ack("a", verdict, 0, null));
    UpstreamStatus upstream = UpstreamStatus.of("standby", replica().checkpoint(), acks, silence);
    assertThat(
            ApplyPlanner.step(reconciled, new Pause("a", pause), upstream)
                .getClass()
                .getSimpleName())
        .isEqualTo(action);
  }

  @ParameterizedTest
  @CsvSource({"VERIFY, true", "REPAIR, true", "SKIP, true", "RESYNC, false"})
  void onlyAResyncWaitsForAPauseToEnd(Order.Kind kind, boolean refused) {
    Action refusal =
        new Action.Answer(
            order(kind, "*.*"),
            Outcome.failed("the replica is paused; pgwarren resume --name standby"));
    assertThat(ApplyPlanner.whilePaused("standby", orders))
        .isEqualTo(refused ? List.of(refusal) : List.of());
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # begun, condition, stopped before, seconds taken, seconds to wait or none for an exit
          true,  DIVERGED,             false, 0,
          true,  USAGE,                true,  5,
          false, ROW_REJECTED,         false, 0,
          false, SCHEMA_CHANGE_NEEDED, false, 0,  1
          true,  ROW_REJECTED,         false, 50, 1
          true,  ROW_REJECTED,         true,  0,  1
          true,  ROW_REJECTED,         true,  5,  15
          true,  DATABASE_ERROR,       true,  50, 60
          """)
  void aFailureIsTriedAgainOnlyIfWaitingCanHelpAndASlowOneLessOften(
      boolean begun, Condition condition, boolean stopped, long took, @Nullable Long wait) {
    Failure cause = Failure.of(condition, "it failed");
    assertThat(
            ApplyPlanner.afterFailure(
                begun ? replica() : ReplicaState.EMPTY,
                cause,
                stopped ? cause : null,
                Duration.ofSeconds(took).toNanos()))
        .isEqualTo(
            wait == null
                ? new Action.Exit(cause)
                : new Action.BackOff(cause, Duration.ofSeconds(wait)));
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # until, now, the order that is open (1 is known), ends
          100, 99,  1, false
          100, 99,   , false
          100, 99,  2, true
          100, 100, 1, true
          # The clock may wrap.
          -9223372036854775800, 9223372036854775800, 1, false
          """)
  void aBackoffEndsInTimeOrAtANewOrder(long until, long now, @Nullable Long open, boolean ends) {
    ApplyPlanner.Backoff backoff =
        new ApplyPlanner.Backoff(until, Set.of(new Order(1, Order.Kind.SKIP, List.of())));
    Set<Order> given =
        open == null ? Set.of() : Set.of(new Order(open, Order.Kind.SKIP, List.of()));
    assertThat(ApplyPlanner.step(backoff, given, now))
        .isEqualTo(ends ? new Action.Retry() : new Action.AwaitPublisher());
  }

  private Condition stopsWith() {
    return ((Action.Stop) next(ready(1))).cause().condition();
  }

  private Order order(Order.Kind kind, String tables) {
    orders = List.of(new Order(1, kind, List.of(tables)));
    return orders.get(0);
  }

  private Action next(TableState... tables) {
    return next(replica(tables));
  }

  private Action next(ReplicaState replica) {
    return ApplyPlanner.next(
        "standby",
        replica,
        UpstreamStatus.of("standby", replica.checkpoint(), acks, silence),
        new ApplyPlanner.WorkerState(job, stop, orders));
  }

  /** At batch 40. */
  private static ReplicaState replica(TableState... tables) {
    Map<Long, TableState> states = new TreeMap<>();
    Map<String, Definition> definitions = new TreeMap<>();
    for (TableState table : tables) {
      states.put(table.id(), table);
      definitions.put(Catalog.tableKey(table.id()), table.shape());
    }
    return new ReplicaState(
        ReplicaState.EMPTY.checkpoint().movedTo(at(40), 0, 0),
        Catalog.EMPTY.with(definitions),
        states);
  }

  private static TableState ready(long id) {
    return TableState.created(
        id, id, new TableState.Built(Sample.named(id, "t" + id), null, "", Set.of(), Set.of()));
  }

  private static TableState copied(long id, long batch) {
    return ready(id).copiedAt(at(batch));
  }

  private static TableState stale(long id) {
    return ready(id).invalidate();
  }

  private static Position at(long batch) {
    return new Position("a", batch, "token");
  }

  private static PublisherAck ack(
      String history, Verdict verdict, long floor, @Nullable Position ancestor) {
    return new PublisherAck(
        history,
        new Message.Ack(
            "a", verdict, 50, floor, ancestor, List.of(), List.of(), null, null, 0, null));
  }
}
