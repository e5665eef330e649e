package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One sync feeds PostgreSQL and SQLite under pgbench, and is killed in the copy and after it. */
class SyncKillsIT {
  private static final String BALANCES =
      """
      SELECT (SELECT sum(abalance) FROM pgbench_accounts), (SELECT sum(tbalance) FROM pgbench_tellers),
        (SELECT sum(bbalance) FROM pgbench_branches), (SELECT coalesce(sum(delta), 0) FROM pgbench_history)
      """;
  private static final List<String> CONTENTS =
      List.of(
          "SELECT aid, bid, abalance FROM pgbench_accounts ORDER BY 1",
          "SELECT tid, bid, tbalance FROM pgbench_tellers ORDER BY 1",
          "SELECT bid, bbalance FROM pgbench_branches ORDER BY 1",
          "SELECT tid, bid, aid, delta FROM pgbench_history ORDER BY 1, 2, 3, 4");

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void bothReplicasOutliveKills() {
    replicate(1);
  }

  @Test
  @Tag("soak")
  void bothReplicasOutliveManyKills() {
    replicate(25);
  }

  private void replicate(int killsWhileStreaming) {
    Db primary = rig.plainPrimary();
    Db replica = rig.replica();
    AnyDb file = AnyDb.sqlite();
    Bank bank = new Bank(rig, primary);
    String config =
        rig.file(
                "sync.yaml",
                "primary: {url: '%s'}\nreplicas: {server: {url: '%s'}, file: {url: '%s'}}"
                    .formatted(primary.url(), replica.url(), file.url()))
            .toString();
    Launch sync = rig.pgwarren("sync", "-c", config).forked();

    Child copying =
        rig.pgwarren("sync", "-c", config).javaOpts("-Dpgwarren.pause-at=applier.mid-copy").start();
    copying.awaitLog("paused at");
    copying.kill();

    for (int kills = 0; kills < killsWhileStreaming; kills++) {
      Child streaming = sync.start();
      streaming.awaitLog("server is streaming", Bank.PATIENCE);
      streaming.awaitLog("file is streaming", Bank.PATIENCE);
      bank.writeLargeBatch();
      bank.awaitFlow(replica);
      streaming.kill();
      for (AnyDb each : List.of(AnyDb.of(replica), file)) {
        String sums = each.query(BALANCES).get(0);
        assertThat(sums).as("the sums in %s", each.name()).matches("(-?\\d+)(\\|\\1){3}");
      }
      bank.awaitWrites(5);
    }

    Child last = rig.pgwarren("sync", "-c", config).start();
    bank.awaitFlow(replica);
    bank.assertEndsEqual(replica);
    rig.pgwarren("wait", "-c", config).start().awaitSuccess(Bank.PATIENCE);
    for (String query : CONTENTS) {
      assertThat(file.query(query)).isNotEmpty().isEqualTo(primary.query(query));
    }
    assertThat(Logs.copied(last)).isEmpty();
    assertThat(last.terminate()).isZero();
  }
}
