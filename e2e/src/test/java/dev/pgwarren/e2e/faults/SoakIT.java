package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.broker.RabbitNode;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Random faults under pgbench. {@code -Dsoak.seed} repeats their order, and {@code -Dsoak.faults}
 * sets their number.
 */
@Tag("soak")
class SoakIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void randomFaultsLoseNothing() throws SQLException {
    long seed = Long.getLong("soak.seed", System.currentTimeMillis());
    int faults = Integer.getInteger("soak.faults", 200);
    System.out.printf("soak: seed %d%n", seed);
    Random random = new Random(seed);
    Chaos chaos = new Chaos(rig, rig.own(RabbitNode.builder().start()), random);
    BalanceWatch balances = rig.own(new BalanceWatch(chaos.replica));
    Map<Chaos.Fault, Integer> tally = new EnumMap<>(Chaos.Fault.class);
    List<Chaos.Fault> deck = new ArrayList<>();
    long began = System.nanoTime();

    for (int done = 0; done < faults; done++) {
      // Dealt from a deck, so that even the rare faults are sure to come up.
      if (deck.isEmpty()) {
        deck.addAll(Chaos.Fault.deck());
        Collections.shuffle(deck, random);
      }
      Chaos.Fault fault = deck.remove(0);
      System.out.printf("soak: %d s, fault %d, %s%n", secondsSince(began), done + 1, fault);
      if (random.nextInt(10) == 0) {
        chaos.bank.writeLargeBatch();
      }
      chaos.inflict(fault);
      tally.merge(fault, 1, Integer::sum);
      // The others strike during the recovery from the one before.
      if (random.nextBoolean()) {
        chaos.awaitRecovery();
      }
    }

    chaos.awaitRecovery();
    chaos.bank.assertEndsEqual(chaos.replica);
    assertThat(chaos.copied()).hasSize(4);
    System.out.printf(
        "soak: seed %d, %d faults in %d s, %d transactions, %d reads of the balances%n%s%n",
        seed,
        faults,
        secondsSince(began),
        chaos.replica.number("SELECT count(*) FROM pgbench_history"),
        balances.assertAlwaysAgreed(),
        tally);
  }

  private static long secondsSince(long nanoTime) {
    return Duration.ofNanos(System.nanoTime() - nanoTime).toSeconds();
  }
}
