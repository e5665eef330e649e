package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Crashes, silence and locks, one after another against the same two processes. */
class DatabaseFaultsIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Chaos chaos = new Chaos(rig, rig.broker(), new Random(1));

  @Test
  void crashesSilenceAndLocksAreOutlived() throws SQLException {
    BalanceWatch balances = rig.own(new BalanceWatch(chaos.replica));
    chaos.primary.execute(
        "CREATE UNLOGGED TABLE cache (id int PRIMARY KEY)", "INSERT INTO cache VALUES (1), (2)");
    Contents cache = Contents.of(chaos.primary, chaos.replica).tables("cache");
    cache.awaitEqual(Bank.PATIENCE);

    chaos.primary.query(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'pgwarren stream'");
    chaos.awaitPublisherLog("cannot read from the primary: .*; retrying");
    survive(Chaos.Fault.CRASH_REPLICA);
    cache.awaitEqual(Bank.PATIENCE);
    survive(Chaos.Fault.CRASH_PRIMARY);
    chaos.primary.execute("INSERT INTO cache VALUES (3)");
    assertThat(cache.awaitEqual(Bank.PATIENCE)).as("rows after a crash emptied the table").isOne();
    survive(Chaos.Fault.SILENCE_PRIMARY);
    survive(Chaos.Fault.SILENCE_REPLICA);
    survive(Chaos.Fault.SILENCE_BROKER);
    // Longer than the silence that these processes allow.
    chaos.lockReplica(Duration.ofSeconds(4));
    assertThat(chaos.applierLog()).containsPattern("waiting for a lock in .* processes \\[\\d+]");
    chaos.awaitRecovery();

    chaos.bank.assertEndsEqual(chaos.replica);
    balances.assertAlwaysAgreed();
    assertThat(chaos.copied()).filteredOn(table -> table.contains("pgbench")).hasSize(4);
  }

  @Test
  @Tag("soak")
  void aReplicaTableLockedForMinutesIsWaitedFor() throws SQLException {
    chaos.lockReplica(Duration.ofMinutes(3));
    chaos.awaitRecovery();

    chaos.bank.assertEndsEqual(chaos.replica);
    assertThat(chaos.copied()).hasSize(4);
  }

  private void survive(Chaos.Fault fault) throws SQLException {
    chaos.inflict(fault);
    chaos.awaitRecovery();
  }
}
