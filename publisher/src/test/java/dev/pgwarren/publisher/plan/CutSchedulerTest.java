package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class CutSchedulerTest {
  private double load;
  private long clock;

  @Test
  void pollsGrowRareUntilAWriterRings() {
    CutScheduler scheduler = new CutScheduler(true, () -> load, 0);
    assertThat(scheduler.restMillis(0)).isEqualTo(8);
    assertThat(scheduler.restMillis(5000)).isEqualTo(250);
    assertThat(scheduler.restMillis(60_000)).isEqualTo(1000);

    scheduler.notified(60_000);
    assertThat(scheduler.restMillis(60_001)).isEqualTo(250);
  }

  @Test
  void pollsStayFrequentWithoutADoorbell() {
    CutScheduler scheduler = new CutScheduler(false, () -> load, 0);
    assertThat(scheduler.wantsNotification(60_000)).isFalse();
    assertThat(scheduler.restMillis(60_000)).isEqualTo(100);
  }

  @Test
  void streamOfCommitsSilencesTheDoorbellAndOneBulkWriteDoesNot() {
    CutScheduler scheduler = new CutScheduler(true, () -> load, 0);
    scheduler.cut(1000, 0, 1_000_000);
    assertThat(scheduler.wantsNotification(1001)).isTrue();

    for (int now = 2000; now < 2020; now++) {
      scheduler.cut(now, 0, 1);
    }
    assertThat(scheduler.wantsNotification(2020)).isFalse();
    assertThat(scheduler.wantsNotification(2500)).isTrue();
  }

  @Test
  void changesGatherForLongerOnlyWhileTheMachineIsShortOfTime() {
    CutScheduler scheduler = new CutScheduler(true, () -> load, 0);
    assertThat(restAfter(scheduler, 1000, 0.5)).isEqualTo(1);
    assertThat(restAfter(scheduler, 700, 0.9)).isEqualTo(40);
    assertThat(restAfter(scheduler, 2000, 0.75)).isEqualTo(40);
    assertThat(restAfter(scheduler, 1500, 0.3)).isEqualTo(1);
  }

  @Test
  void aSlowPrimaryGetsAsLongARestAsItsCutTook() {
    CutScheduler scheduler = new CutScheduler(true, () -> load, 0);
    restAfter(scheduler, 1000, 0);
    scheduler.cut(clock, 12, 40);
    assertThat(scheduler.restMillis(clock)).isEqualTo(12);
    scheduler.cut(clock, 5000, 40);
    assertThat(scheduler.restMillis(clock)).isEqualTo(40);
  }

  private int restAfter(CutScheduler scheduler, int millis, double machineLoad) {
    load = machineLoad;
    for (long end = clock + millis; clock < end; clock += scheduler.restMillis(clock)) {
      scheduler.cut(clock, 0, 40);
    }
    return scheduler.restMillis(clock);
  }
}
