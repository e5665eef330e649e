package dev.pgwarren.bench.workload;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.bench.contender.BenchServers;
import dev.pgwarren.bench.contender.Contender;
import java.nio.file.Path;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;

class TurnsTest {
  private final Turns turns = new Turns();
  private final StringBuilder steps = new StringBuilder();

  @Test
  void roundsAlternateBetweenSettingUpAndTakingDownThoughOneFails() {
    long failures = turns.failuresOf(List.of(job('a', 9), job('b', 1), job('c', 9)));

    assertThat(steps).hasToString("+a +b +c a b c a c -a -c ");
    assertThat(failures).isOne();
  }

  private BooleanSupplier job(char name, int failsInRound) {
    Path nowhere = Path.of("");
    Trial trial = new Trial(new BenchServers(nowhere, nowhere), Contender.NONE, 1, 2, turns);
    return () -> {
      steps.append("+" + name + " ");
      for (int round = 1; trial.nextRound(); round++) {
        steps.append(name + " ");
        if (round == failsInRound) {
          return false;
        }
      }
      steps.append("-" + name + " ");
      return true;
    };
  }
}
