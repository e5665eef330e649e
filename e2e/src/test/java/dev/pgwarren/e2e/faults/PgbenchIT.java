package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The main job: two replicas join a database under load, in small heaps. */
class PgbenchIT {
  private static final String HEAP = "-Xmx256m";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void twoReplicasJoinUnderLoadAndOutliveAKill() {
    replicate(1, 100);
  }

  @Test
  @Tag("soak")
  void aMillionRowsAreCopiedInSmallHeaps() {
    replicate(10, 100_000);
  }

  private void replicate(int scale, int rate) {
    Cluster cluster = new Cluster(rig, rig.plainPrimary());
    Db full = rig.replica();
    Db partial = rig.plainReplica();
    Bank bank = new Bank(rig, cluster.primary(), scale, 4, rate);
    Launch applyFull = cluster.applier("full", full).javaOpts(HEAP);

    Child early = applyFull.start();
    early.awaitLog("is connected");
    Child publisher = cluster.publisher("public.*").javaOpts(HEAP).start();
    early.awaitLog("is streaming", Bank.PATIENCE);
    BalanceWatch balances = rig.own(new BalanceWatch(full));
    Child late =
        Cluster.streaming(
            cluster
                .applier("partial", partial, "--tables", "pgbench_history,pgbench_tellers")
                .javaOpts(HEAP));
    bank.awaitFlow(full);

    early.kill();
    bank.awaitFlow(partial);
    Child restarted = applyFull.start();
    bank.awaitFlow(full);

    bank.assertEndsEqual(full);
    balances.assertAlwaysAgreed();
    Contents.of(cluster.primary(), partial)
        .tables("pgbench_history", "pgbench_tellers")
        .awaitEqual();
    assertThat(partial.number("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"))
        .isEqualTo(2);
    assertThat(Logs.copied(early)).hasSize(4);
    assertThat(Logs.copied(restarted)).isEmpty();
    for (Child process : List.of(late, publisher, restarted)) {
      assertThat(process.terminate()).as("exit code after SIGTERM").isZero();
      assertThat(process.log()).doesNotContain("ERROR", "still busy");
    }
  }
}
