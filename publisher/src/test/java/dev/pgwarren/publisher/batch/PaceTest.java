package dev.pgwarren.publisher.batch;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class PaceTest {
  @Test
  void pollsGrowRareUntilAWriterRings() {
    Pace pace = new Pace(true, 0);
    assertThat(pace.restMillis(0)).isEqualTo(8);
    assertThat(pace.restMillis(5000)).isEqualTo(250);
    assertThat(pace.restMillis(60_000)).isEqualTo(1000);

    pace.rung(60_000);
    assertThat(pace.restMillis(60_001)).isEqualTo(250);
  }

  @Test
  void pollsStayFrequentWithoutADoorbell() {
    Pace pace = new Pace(false, 0);
    assertThat(pace.wantsRing(60_000)).isFalse();
    assertThat(pace.restMillis(60_000)).isEqualTo(100);
  }

  @Test
  void streamOfCommitsSilencesTheDoorbellAndOneBulkWriteDoesNot() {
    Pace pace = new Pace(true, 0);
    pace.cut(1000, 1_000_000);
    assertThat(pace.wantsRing(1001)).isTrue();

    for (int now = 2000; now < 2020; now++) {
      pace.cut(now, 1);
    }
    assertThat(pace.wantsRing(2020)).isFalse();
    assertThat(pace.restMillis(2020)).isEqualTo(25);
    assertThat(pace.wantsRing(2500)).isTrue();
  }
}
