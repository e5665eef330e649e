package dev.pgwarren.relay.feed;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import org.junit.jupiter.api.Test;

class TallyTest {
  @Test
  void itForetellsWhatAConsumerEndsWith() {
    Random random = new Random(1);
    for (int round = 0; round < 1000; round++) {
      Tally tally = new Tally(0);
      int first = random.nextInt(4);
      int copies = first;
      for (int left = random.nextInt(12); left > 0; left--) {
        if (random.nextBoolean()) {
          tally.add(1, false);
          copies++;
        } else {
          tally.remove(1, true, false);
          copies -= copies > 0 ? 1 : 0;
        }
      }
      assertThat(Math.max(first + tally.net, tally.held)).isEqualTo(copies);
    }
  }

  @Test
  void onlyARowThatIsAddedAfterAnEarlyRemovalInItsTransactionCostsAScan() {
    assertThat(removedAndAdded(true, 1, false).isInDoubt(null)).isTrue();
    assertThat(removedAndAdded(false, 1, false).isInDoubt(null)).isFalse();
    assertThat(removedAndAdded(true, 2, false).isInDoubt(null)).isFalse();
    assertThat(removedAndAdded(true, 1, true).isInDoubt(null)).isFalse();
  }

  @Test
  void anUpdateThatChangesNothingCanBringBackARowThatWasRemovedEarly() {
    Tally tally = new Tally(0);
    tally.remove(1, true, false);
    tally.remove(1, false, true);
    tally.add(1, true);

    assertThat(tally.isInDoubt(null)).isTrue();
  }

  @Test
  void anEarlyRemovalIsKeptWhileItsTransactionIsOpen() {
    Tally tally = new Tally(0);
    tally.remove(1, true, false);

    assertThat(tally.isInDoubt(1L)).isTrue();
    assertThat(tally.isInDoubt(2L)).isFalse();
  }

  private static Tally removedAndAdded(boolean early, long adder, boolean unchanged) {
    Tally tally = new Tally(0);
    tally.remove(1, early, unchanged);
    tally.add(adder, unchanged);
    return tally;
  }
}
