package dev.pgwarren.publisher.copy;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import org.junit.jupiter.api.Test;

class TimeShareTest {
  private static final long SECOND = 1_000_000_000;

  @Test
  void workOfAnyLengthGetsATwentiethOfTheTime() {
    Random random = new Random(21);
    // The clock's values may wrap round.
    long start = Long.MAX_VALUE - 100 * SECOND;
    TimeShare share = new TimeShare(start);
    long now = start;
    long busy = 0;
    while (now - start < 3600 * SECOND) {
      long work = random.nextLong(SECOND);
      share.used(now, work);
      busy += work;
      now += work + random.nextLong(SECOND);
      now += share.delay(now);
    }
    assertThat((double) busy / (double) (now - start)).isBetween(0.049, 0.051);
  }

  @Test
  void aDayOfRestSavesUpOnlySeconds() {
    TimeShare share = new TimeShare(0);
    long now = 86_400 * SECOND;
    assertThat(share.delay(now)).isZero();
    share.used(now, SECOND);
    assertThat(share.delay(now + SECOND)).isEqualTo(15 * SECOND);
  }
}
