package dev.pgwarren.e2e.wal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The slot harms no server, and its loss loses no change. */
class WalSlotIT {
  private static final String TABLE =
      "CREATE TABLE t (id serial PRIMARY KEY, note text); INSERT INTO t DEFAULT VALUES";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aLostSlotHealsByComparison() {
    Wal wal = new Wal(rig, Binaries.V18);
    wal.primary.execute(TABLE);
    Child publisher = wal.cluster.publish();
    wal.cluster.apply("r", wal.replica, "--on-conflict", "stop");
    String slot = "'" + wal.slots().get(0) + "'";
    for (List<String> loss :
        List.of(
            List.of("it is gone", "SELECT pg_drop_replication_slot(" + slot + ")"),
            List.of(
                "something else has read from it",
                "SELECT pg_replication_slot_advance(" + slot + ", pg_current_wal_lsn())"),
            List.of(
                "the server has removed WAL",
                "ALTER SYSTEM SET max_slot_wal_keep_size = 0",
                "SELECT pg_reload_conf(), pg_sleep(0.2), pg_switch_wal()",
                "INSERT INTO t DEFAULT VALUES; SELECT pg_switch_wal()",
                "CHECKPOINT",
                "ALTER SYSTEM RESET max_slot_wal_keep_size",
                "SELECT pg_reload_conf()"))) {
      wal.awaitDecoded("t");
      wal.assertEqual();
      publisher.terminate();
      Wal.until(
          "the slot to be free",
          () -> wal.primary.query("SELECT FROM pg_replication_slots WHERE active").isEmpty());
      wal.primary.execute("INSERT INTO t DEFAULT VALUES; UPDATE t SET note = now()");
      wal.primary.execute(loss.subList(1, loss.size()).toArray(String[]::new));
      publisher = wal.cluster.publish();
      publisher.awaitLog("WARN the replication slot .* is lost: " + loss.get(0));
      wal.assertEqual();
    }
    wal.awaitDecoded("t");
    wal.primary.execute("DROP PUBLICATION pgwarren_wal; UPDATE t SET note = 'unseen'");
    wal.assertEqual();

    wal.awaitDecoded("t");
    wal.primary.execute(
        "SET event_triggers = off; ALTER TABLE t REPLICA IDENTITY DEFAULT; UPDATE t SET note = 'no old row'");
    wal.assertEqual();
    Wal.until("whole old rows again", () -> Wal.identities(wal.primary).contains("t f"));
  }

  @Test
  void itFollowsABusyServerAndIsNoStandbyAndHoldsUpNoShutdown() throws Exception {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    wal.primary.execute(TABLE);
    Child publisher = wal.cluster.publish();
    wal.cluster.apply("r", wal.replica);
    Db other = wal.server.admin();
    other.execute("CREATE TABLE busy AS SELECT generate_series(1, 100000)");
    awaitConfirmed(wal);
    assertThat(wal.cluster.report("status").at("/slot/tables").asInt()).isOne();

    other.execute("ALTER SYSTEM SET synchronous_standby_names = '*'", "SELECT pg_reload_conf()");
    Wal.until("the setting", () -> other.value("SHOW synchronous_standby_names").equals("*"));
    assertThat(other.query("SELECT sync_state FROM pg_stat_replication")).containsExactly("async");
    LocalPostgres standby = rig.own(wal.server.standby(""));
    wal.primary.execute("INSERT INTO t DEFAULT VALUES");
    awaitConfirmed(wal);
    wal.assertEqual();
    assertThat(
            other.query(
                "SELECT application_name FROM pg_stat_replication WHERE sync_state <> 'async'"))
        .containsExactly("walreceiver");
    other.execute("ALTER SYSTEM RESET synchronous_standby_names", "SELECT pg_reload_conf()");
    standby.close();

    wal.primary.execute("INSERT INTO t DEFAULT VALUES");
    wal.server.stop();
    assertThat(wal.server.process().log()).doesNotContain("replication timeout");
    wal.server.restart();
    wal.primary.execute("INSERT INTO t DEFAULT VALUES");
    assertThat(wal.assertEqual()).isEqualTo(4);
    assertThat(publisher.log()).doesNotContain("is lost");
  }

  @Test
  void aReleasedApplierFollowsItThroughAFailoverToAPhysicalStandby() {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    wal.primary.execute(TABLE);
    Child publisher = wal.cluster.publish();
    Cluster.streaming(
        wal.cluster.applier("r", wal.replica, "--on-conflict", "stop").from(Release.V0_2_0));
    wal.awaitDecoded("t");
    Db standby = rig.own(wal.server.standby("")).database("shop");
    wal.primary.execute("TRUNCATE t; INSERT INTO t (note) VALUES ('decoded'), ('deleted')");
    assertThat(wal.assertEqual()).isEqualTo(2);

    publisher.terminate();
    wal.primary.execute("DELETE FROM t WHERE note = 'deleted'; INSERT INTO t DEFAULT VALUES");
    wal.server.stop();
    standby.execute("SELECT pg_promote()", "UPDATE t SET note = 'before a slot' WHERE id = 2");
    Cluster promoted = wal.cluster.on(standby).fromWal();
    promoted.publish().awaitLog("WARN the replication slot .* is lost");
    Wal.until("a new slot", () -> promoted.decodedTables().contains("t"));
    standby.execute("INSERT INTO t DEFAULT VALUES");
    promoted.await("r");
    assertThat(Contents.of(standby, wal.replica).assertEqual()).isEqualTo(3);
  }

  private static void awaitConfirmed(Wal wal) {
    String now = wal.primary.value("SELECT pg_current_wal_lsn()");
    Wal.until(
        "the slot to advance",
        () ->
            wal.primary.number(
                    "SELECT confirmed_flush_lsn - '" + now + "' FROM pg_replication_slots")
                >= 0);
  }

  @Test
  void pastTheLimitALongTransactionGivesTheTablesTriggers() throws SQLException {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    wal.primary.execute(TABLE);
    Child publisher = wal.cluster.publisher("*.*", "--max-log-size", "1MB").start();
    Child applier = wal.cluster.apply("r", wal.replica);
    wal.awaitDecoded("t");
    try (Connection open = wal.server.admin().connect()) {
      open.setAutoCommit(false);
      open.createStatement().execute("CREATE TABLE busy AS SELECT generate_series(1, 100000)");
      publisher.awaitLog("keeps more WAL than max-log-size");
      wal.primary.execute("INSERT INTO t DEFAULT VALUES");
      Wal.until("the slot to go", () -> wal.slots().isEmpty());
    }
    assertThat(wal.assertEqual()).isEqualTo(2);
    assertThat(Logs.copied(applier)).hasSize(1);
  }

  @Test
  void rescueReadsWhatIsStillInIt() {
    Wal wal = new Wal(rig, Binaries.V17);
    wal.primary.execute(TABLE);
    Child publisher = wal.cluster.publish();
    wal.cluster.apply("r", wal.replica).terminate();
    wal.awaitDecoded("t");
    wal.primary.execute("INSERT INTO t (note) VALUES ('in the log')");
    Wal.until("the log", () -> !wal.primary.query("TABLE pgwarren.log").isEmpty());
    publisher.terminate();
    wal.primary.execute(
        "INSERT INTO t (note) VALUES ('in the \"slot\"')",
        "UPDATE t SET note = 'changed' WHERE id = 1");
    rig.pgwarren(
            "promote",
            "--name",
            "r",
            "--replica",
            wal.replica.url(),
            "--stream",
            wal.cluster.stream(),
            "--yes")
        .start()
        .awaitSuccess(Duration.ofMinutes(1));

    Launch rescue = wal.cluster.on(wal.replica).command("rescue", "--old", wal.primary.url());
    assertThat(rescue.run().stdout())
        .contains("3 changes", "2 inserted, 1 updated")
        .doesNotContain("INCOMPLETE");
    String script = rig.file("rescue.sql", rescue.args("--sql").run().stdout()).toString();
    wal.replica.client("psql", "-X", "-v", "ON_ERROR_STOP=1", "-f", script).output();
    assertThat(Contents.of(wal.primary, wal.replica).assertEqual()).isEqualTo(3);

    Wal.until("the copies to go", () -> wal.slots().size() == 1);
    wal.primary.execute("SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots");
    assertThat(rescue.run().stdout()).contains("still in the replication slot are not listed");
  }
}
