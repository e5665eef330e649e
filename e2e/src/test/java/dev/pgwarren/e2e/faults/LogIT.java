package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The change log is freed once replicas have passed it, and is capped when one stays away. */
class LogIT {
  private static final long MEGABYTE = 1 << 20;

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Db replica = rig.replica();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void lateCommitArrivesAfterLogCleanup() throws SQLException {
    Bank bank = new Bank(rig, primary);
    primary.execute("CREATE TABLE late (id int PRIMARY KEY)");
    cluster.publish();
    Child applier = cluster.apply("standby", replica);
    String segment = "SELECT last_value FROM pgwarren.log_segment";

    try (OpenTransaction open = new OpenTransaction(primary, "INSERT INTO late VALUES (1)")) {
      long pinned = primary.number(segment);
      Bank.await("writers move on", () -> primary.number(segment) != pinned);
      long before = logSize();
      bank.writeLargeBatch();
      assertThat(logSize()).isGreaterThan(before + MEGABYTE);
      // Each later write arrives, and is cleaned away, while the transaction stays open.
      Bank.await(
          "the log shrinks",
          () -> {
            bank.awaitFlow(replica);
            return logSize() < before + MEGABYTE;
          });
      assertThat(replica.query("TABLE late")).isEmpty();
      open.commit();
    }

    bank.assertEndsEqual(replica);
    assertThat(replica.query("TABLE late")).containsExactly("1");
    assertThat(Logs.copied(applier)).hasSize(5);
  }

  @Test
  void aReplicaThatStaysAwayIsLetGoAndHealed() {
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY, v text)",
        "INSERT INTO t VALUES (0, 'deleted while away')");
    Child publisher = cluster.publisher("t", "--max-log-size", "1MB").start();
    assertThat(cluster.apply("standby", replica).terminate()).isZero();

    primary.execute(
        "DELETE FROM t",
        "INSERT INTO t SELECT g, repeat('x', 500) FROM generate_series(1, 5000) g");
    publisher.awaitLog("max-log-size.*no longer kept for replica standby");
    Bank.await("the log shrinks", () -> logSize() < MEGABYTE);
    Child applier = cluster.applier("standby", replica).start();

    applier.awaitLog("no longer has the log.*will be compared");
    assertThat(Contents.of(primary, replica).awaitEqual()).isEqualTo(5000);
  }

  private long logSize() {
    return primary.number("SELECT pgwarren.log_size()");
  }
}
