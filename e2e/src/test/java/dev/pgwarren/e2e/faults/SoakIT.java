package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Wait;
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

  /**
   * The faults strike while a keyed and a keyless table are copied again: whole after a resync, or
   * by comparison after their triggers were off.
   */
  @Test
  void randomFaultsDuringCopiesLoseNothing() throws SQLException {
    long seed = Long.getLong("soak.seed", System.currentTimeMillis());
    System.out.printf("soak: seed %d%n", seed);
    Random random = new Random(seed);
    Chaos chaos =
        new Chaos(rig, rig.own(RabbitNode.builder().start()), random, "--copy-rate", "4MB");
    chaos.primary.execute(
        "INSERT INTO pgbench_history SELECT 1, 1, g, 0, now(), 'x' FROM generate_series(1, 80000) g");
    List<Chaos.Fault> deck = Chaos.Fault.deck();
    int struck = 0;
    int rounds = Math.max(2, Integer.getInteger("soak.faults", 200) / 4);
    for (int round = 0; round < rounds; round++) {
      chaos.awaitRecovery();
      chaos.cluster.on(chaos.primary).await("standby");
      if (round % 2 == 0) {
        chaos
            .cluster
            .command(
                "resync",
                "--name",
                "standby",
                "--tables",
                "pgbench_accounts,pgbench_history",
                "--yes")
            .start();
      } else {
        for (String table : List.of("pgbench_accounts", "pgbench_history")) {
          chaos.primary.execute(
              """
              ALTER TABLE %1$s DISABLE TRIGGER USER;
              UPDATE %1$s SET filler = '%2$d' WHERE aid %% 3000 = %2$d;
              ALTER TABLE %1$s ENABLE TRIGGER USER
              """
                  .formatted(table, round));
        }
        chaos.primary.execute("CHECKPOINT");
      }
      for (int left = 2; left > 0 && awaitStagedCopy(chaos); left--) {
        Chaos.Fault fault = deck.get(random.nextInt(deck.size()));
        System.out.printf("soak: round %d, %s%n", round + 1, fault);
        chaos.inflict(fault);
        struck++;
      }
    }
    chaos.awaitRecovery();
    chaos.bank.assertEndsEqual(chaos.replica);
    assertThat(struck).as("faults during a staged copy").isGreaterThanOrEqualTo(rounds);
  }

  // False if the copy is over.
  private static boolean awaitStagedCopy(Chaos chaos) {
    return Wait.until(
        Duration.ofSeconds(15),
        () ->
            chaos.replica.number("SELECT count(*) FROM pg_class WHERE relname ~ '^replica_copy_'")
                > 0);
  }

  private static long secondsSince(long nanoTime) {
    return Duration.ofNanos(System.nanoTime() - nanoTime).toSeconds();
  }
}
