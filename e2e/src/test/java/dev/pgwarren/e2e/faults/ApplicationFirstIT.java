package dev.pgwarren.e2e.faults;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Installing capture and copying tables never deadlock the application, or hold it up for long. */
class ApplicationFirstIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.plainPrimary();
  private final Db replica = rig.replica();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void captureWaitsForALongTransactionAndACopyGivesWayToAMigration() throws SQLException {
    Bank bank = new Bank(rig, primary, 1, 4, 100);
    primary.execute(
        "CREATE TABLE wide AS SELECT g AS id, repeat('x', 1000) AS v FROM generate_series(1, 30000) g");
    Child publisher;
    try (OpenTransaction open =
        new OpenTransaction(primary, "INSERT INTO pgbench_history (delta) VALUES (0)")) {
      // At this rate, a copy holds its table's lock for seconds at a time.
      publisher = cluster.publisher("*.*", "--copy-rate", "64kB").start();
      publisher.awaitLog("cannot change the triggers of .*pgbench_history yet");
      bank.awaitWrites(30);
      open.commit();
    }

    Child applier = cluster.applier("standby", replica).start();
    applier.awaitLog("copying \\d+ tables");
    Bank.await(
        "the copy locks the table",
        () ->
            primary.number(
                    "SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE relation = 'wide'::regclass"
                        + " AND mode = 'AccessShareLock' AND state_change < now() - interval '1 s'")
                > 0);
    primary.execute("SET lock_timeout = '1min'", "ALTER TABLE wide ADD note text DEFAULT 'new'");
    publisher.awaitLog("a copy gave way to a migration");
    publisher.terminate();
    cluster.publish();

    applier.awaitLog("is streaming");
    bank.assertEndsEqual(replica);
  }
}
