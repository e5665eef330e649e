package dev.pgwarren.e2e.faults;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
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
    // More than the applier's credit covers, so that a copy of it stalls with its lock held.
    primary.execute(
        "CREATE TABLE wide AS SELECT g AS id, repeat('x', 1000) AS v FROM generate_series(1, 30000) g");
    Child publisher;
    try (OpenTransaction open =
        new OpenTransaction(primary, "INSERT INTO pgbench_history (delta) VALUES (0)")) {
      publisher = cluster.publisher("*.*").start();
      publisher.awaitLog("cannot change the triggers of .*pgbench_history yet");
      bank.awaitWrites(30);
      open.commit();
    }

    replica.execute("CREATE TABLE wide (id int, v text)");
    replica.execute(
        """
        CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
        CREATE TRIGGER stall BEFORE INSERT ON wide EXECUTE FUNCTION stall();
        ALTER TABLE wide ENABLE ALWAYS TRIGGER stall
        """);
    Child applier;
    try (OpenTransaction stall = new OpenTransaction(replica, "SELECT pg_advisory_xact_lock(1)")) {
      applier = cluster.applier("standby", replica).start();
      OpenTransaction.awaitBlocked(replica, Duration.ZERO);
      Bank.await(
          "the copy locks the table",
          () ->
              primary.number(
                      "SELECT count(*) FROM pg_locks WHERE relation = 'wide'::regclass AND mode = 'AccessShareLock'")
                  > 0);
      primary.execute("SET lock_timeout = '1min'", "ALTER TABLE wide ADD note text DEFAULT 'new'");
      publisher.awaitLog("a copy gave way to a migration");
      stall.commit();
    }

    applier.awaitLog("is streaming");
    bank.assertEndsEqual(replica);
  }
}
