package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Verdict;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdmissionTest {
  private static final long NEWEST = 50;
  private static final long FLOOR = 20;

  private final Admission admission = new Admission();

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # primary,  position, identity, in history, verdict
          plain,      ,         r,        false,      ACCEPTED
          sealed,     ,         r,        false,      RETIRED
          plain,      ours,     r,        true,       ACCEPTED
          plain,      ours,     r,        false,      DIVERGED
          sealed,     ours,     r,        true,       ACCEPTED
          superseded, ours,     r,        true,       RETIRED
          superseded, ,         r,        false,      RETIRED
          plain,      other,    r,        false,      OTHER_PRIMARY
          sealed,     other,    r,        false,      RETIRED
          promoted,   earlier,  r,        false,      ACCEPTED
          promoted,   earlier,  self,     false,      RETIRED
          plain,      earlier,  r,        false,      OTHER_PRIMARY
          """)
  void theVerdictFollowsFromThePosition(
      String primary, String history, String identity, boolean inHistory, Verdict expected) {
    Admission.Decision decision =
        decide(
            status(identity, history, 30, null, Report.State.STREAMING, 0L),
            new Admission.Facts(installation(primary), NEWEST, null, inHistory));
    assertThat(decision.verdict()).isEqualTo(expected);
    assertThat(decision.served()).isEqualTo(expected == Verdict.ACCEPTED);
    assertThat(decision.entry() != null).isEqualTo(expected == Verdict.ACCEPTED);
  }

  @ParameterizedTest
  @CsvSource({
    "r,     30, 30, ACCEPTED",
    "other, 30, 30, NAME_TAKEN",
    "other, 30,   , NAME_TAKEN",
    "other,   , 30, NAME_TAKEN",
    "other,   ,   , ACCEPTED",
    ",        ,  0, ACCEPTED"
  })
  void aNameBelongsToTheDatabaseThatHoldsABatchOrTheLog(
      String holder, Long batch, Long needs, Verdict expected) {
    assertThat(decide(streaming(30), facts(registered(holder, batch, needs, 0))).verdict())
        .isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # position, needs, state, pause -> batch, needs, state, gave up
          ours,    30, STREAMING, 0, 30, 30, streaming, false
          ours,    10, STREAMING, 0, 10, 50, streaming, false
          ours,    10, STREAMING, 7, 10,   , paused,    false
          ours,    30, OFFLINE,   7, 30, 30, offline,   false
          ,         0, STARTING,  0,   , 50, starting,  false
          ,        40, STARTING,  0,   , 40, starting,  false
          ,         0, OFFLINE,   0,   , 50, offline,   true
          ,         0, STOPPED,   0,   , 50, stopped,   true
          """)
  void theRecordKeepsTheLogThatTheReplicaCanUse(
      String history,
      long needs,
      Report.State state,
      long pause,
      Long batch,
      Long kept,
      String shown,
      boolean gaveUp) {
    assertThat(decide(status("r", history, needs, null, state, pause), facts(null)).entry())
        .isEqualTo(new Admission.Entry(batch, kept, shown, gaveUp));
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # batch after 30, awaited, milliseconds later, written
          30,  0, 4000, false
          30,  0, 5001, true
          31,  0,  500, false
          31,  0,  901, true
          40, 40,    1, true
          39, 40,    1, false
          50,  0,  100, false
          50,  0,  151, true
          """)
  void aReportIsRecordedOnlyWhenItIsNews(long batch, long awaited, long later, boolean written) {
    decide(streaming(30), facts(null));
    assertThat(admission.decide("r", streaming(batch), facts(null), awaited, later).entry() != null)
        .isEqualTo(written);
  }

  @ParameterizedTest
  @CsvSource({"7, 0, 7, true", "7, , 7, false", "0, , 0, true", "0, 7, 0, true", ", 7, 7, true"})
  void thePrimarysPauseCountsAndAnApplierThatCannotPauseGetsNoAnswer(
      Long stored, Long reported, long pause, boolean answered) {
    Admission.Decision decision =
        decide(
            status("r", "ours", 30, null, Report.State.STREAMING, reported),
            facts(stored == null ? null : registered("r", 30L, 30L, stored)));
    assertThat(decision.pause()).isEqualTo(pause);
    assertThat(decision.answered()).isEqualTo(answered);
  }

  @ParameterizedTest
  @CsvSource({"plain, r, true", "plain, stranger, false", "sealed, r, false"})
  void onlyItsOwnReplicaShowsThatAnOpenPrimaryIsSuperseded(
      String primary, String identity, boolean supersedes) {
    Admission.Decision decision =
        decide(
            status(identity, "later", 3, "ours", Report.State.STREAMING, 0L),
            new Admission.Facts(
                installation(primary), NEWEST, registered("r", 30L, 30L, 0), false));
    assertThat(decision.verdict()).isEqualTo(Verdict.RETIRED);
    assertThat(decision.supersedes()).isEqualTo(supersedes);
  }

  @Test
  void noNewReplicaJoinsOnceAnyHasMovedOn() {
    decide(status("stranger", "later", 3, "ours", Report.State.STREAMING, 0L), facts(null));
    assertThat(decide(status("r", null, 0, null, Report.State.STARTING, 0L), facts(null)).verdict())
        .isEqualTo(Verdict.RETIRED);
  }

  private Admission.Decision decide(Message.Status status, Admission.Facts facts) {
    return admission.decide("r", status, facts, 0, 0);
  }

  private static Admission.Facts facts(Registration registered) {
    return new Admission.Facts(installation("plain"), NEWEST, registered, true);
  }

  static Installation installation(String kind) {
    boolean promoted = kind.equals("promoted");
    return new Installation(
        "ours",
        "main",
        FLOOR,
        kind.equals("sealed"),
        null,
        promoted ? new Position("earlier", 9, "token") : null,
        promoted ? "self" : null,
        kind.equals("superseded") ? "by another" : null,
        null);
  }

  private static Registration registered(String identity, Long batch, Long needs, long pause) {
    return new Registration(
        "r", identity, batch, needs, "streaming", pause, Duration.ZERO, Duration.ZERO);
  }

  private static Message.Status streaming(long batch) {
    return status("r", "ours", batch, null, Report.State.STREAMING, 0L);
  }

  private static Message.Status status(
      String identity, String history, long batch, String former, Report.State state, Long pause) {
    return new Message.Status(
        identity,
        history == null ? null : new Position(history, batch, "token"),
        batch,
        former,
        new Report(state, null, null, null, Map.of(), pause, null, null));
  }
}
