package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class CutSchedulerTest {
  @Test
  void pollsGrowRareUntilAWriterRings() {
    CutScheduler scheduler = new CutScheduler(true, 0);
    assertThat(scheduler.restMillis(0)).isEqualTo(8);
    assertThat(scheduler.restMillis(5000)).isEqualTo(250);
    assertThat(scheduler.restMillis(60_000)).isEqualTo(1000);

    scheduler.notified(60_000);
    assertThat(scheduler.restMillis(60_001)).isEqualTo(250);
  }

  @Test
  void pollsStayFrequentWithoutADoorbell() {
    CutScheduler scheduler = new CutScheduler(false, 0);
    assertThat(scheduler.wantsNotification(60_000)).isFalse();
    assertThat(scheduler.restMillis(60_000)).isEqualTo(100);
  }

  @Test
  void streamOfCommitsSilencesTheDoorbellAndOneBulkWriteDoesNot() {
    CutScheduler scheduler = new CutScheduler(true, 0);
    scheduler.cut(1000, 1_000_000);
    assertThat(scheduler.wantsNotification(1001)).isTrue();

    for (int now = 2000; now < 2020; now++) {
      scheduler.cut(now, 1);
    }
    assertThat(scheduler.wantsNotification(2020)).isFalse();
    assertThat(scheduler.restMillis(2020)).isEqualTo(25);
    assertThat(scheduler.wantsNotification(2500)).isTrue();
  }
}
