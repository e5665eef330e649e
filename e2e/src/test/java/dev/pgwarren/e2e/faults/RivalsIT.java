package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Two processes, or two databases, that want the same part. */
class RivalsIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void oneOfEachWorksAndTheOtherTakesOver() {
    Cluster cluster = new Cluster(rig, rig.primary());
    Db primary = cluster.primary();
    Db replica = rig.replica();
    Db other = rig.replica();
    Bank bank = new Bank(rig, primary);
    Child publisher = Cluster.publishing(cluster.publisher("*.*").forked());
    Child applier = Cluster.streaming(cluster.applier("standby", replica).forked());

    Child secondPublisher = cluster.publisher("*.*").start();
    Child secondApplier = cluster.applier("standby", replica).start();
    Logs.assertStops(
        cluster.applier("standby", other).start(),
        1,
        "another database is already the replica \"standby\"",
        "pgwarren forget");
    assertThat(other.query("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"))
        .isEmpty();
    secondPublisher.awaitLog("standing by");
    secondApplier.awaitLog("another applier is at work");
    bank.awaitFlow(replica);
    assertThat(secondPublisher.log()).doesNotContain("publishing stream");
    assertThat(secondApplier.log()).doesNotContain("is connected");

    String leader =
        "SELECT pid FROM pg_locks JOIN pg_database d ON d.oid = database WHERE datname = current_database() AND classid = 1885828978 AND objid = 1";
    String first = primary.value(leader);
    publisher.kill();
    secondPublisher.await(
        "take the lead",
        Duration.ofSeconds(5),
        () -> !primary.query(leader + " AND pid <> " + first).isEmpty());
    secondPublisher.awaitLog("publishing stream");
    bank.awaitFlow(replica);
    applier.kill();
    bank.awaitWrites(1);
    bank.awaitFlow(replica);

    bank.assertEndsEqual(replica);
    assertThat(Logs.copied(secondApplier)).isEmpty();
  }
}
