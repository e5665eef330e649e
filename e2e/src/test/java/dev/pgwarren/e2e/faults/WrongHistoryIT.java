package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Where going on would be wrong, a process names the cause and the remedy, and changes nothing. */
class WrongHistoryIT {
  private static final String TABLE =
      "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)";
  private static final String ROWS = "SELECT id FROM t ORDER BY 1";

  @RegisterExtension final Rig rig = new Rig();

  private final Db replica = rig.replica();

  @Test
  void aRewoundPrimaryStopsTheReplicaEvenOnceItHasMoreBatches() {
    LocalPostgres server = rig.own(PostgresServer.builder().start());
    Db primary = server.createDatabase("shop");
    primary.execute(TABLE);
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    Child applier = cluster.apply("standby", replica);
    Path backup = server.backup();
    primary.execute("INSERT INTO t VALUES (2)");
    Contents.of(primary, replica).awaitEqual();

    server.restore(backup);
    Logs.assertStops(applier, 1, "restored or rewound", "pgwarren promote", "condition: diverged");
    publisher.awaitLog("refused replica standby");

    long position = replica.number("SELECT batch FROM pgwarren.position");
    Bank.await(
        "the primary overtakes the replica",
        () -> {
          primary.execute("INSERT INTO t SELECT max(id) + 10 FROM t");
          return primary.number("SELECT max(number) FROM pgwarren.batch") > position;
        });
    Logs.assertStops(cluster.applier("standby", replica).start(), 1, "restored or rewound");
    assertThat(replica.query(ROWS)).containsExactly("1", "2");
  }

  @Test
  void aRestoredOrAnotherPrimaryIsRefused() {
    Cluster cluster = withOneTable(dumpable());
    Child publisher = cluster.publish();
    Child applier = cluster.apply("standby", replica);
    Db restored = rig.primary();
    restore(cluster.primary(), restored);
    cluster.primary().execute("INSERT INTO t VALUES (2)");
    Contents.of(cluster.primary(), replica).awaitEqual();
    publisher.terminate();

    Logs.assertStops(
        cluster.on(restored).publisher("*.*").start(),
        1,
        "restored from a dump",
        "pgwarren uninstall");

    Db other = rig.primary();
    other.execute(TABLE);
    cluster.on(other).publish();
    Logs.assertStops(applier, 1, "another primary", "apply --replace");
    assertThat(replica.query(ROWS)).containsExactly("1", "2");
  }

  @Test
  void aReplicaMadeFromADumpWorksAndGrowsNoLog() {
    Cluster cluster = withOneTable(dumpable());
    cluster.publish();
    restore(cluster.primary(), replica);
    String triggers =
        "SELECT tgname FROM pg_trigger WHERE tgname LIKE 'pgwarren%' UNION ALL SELECT evtname FROM pg_event_trigger";
    assertThat(replica.query(triggers)).isNotEmpty();
    replica.execute("INSERT INTO t VALUES (9)");
    assertThat(replica.query("TABLE pgwarren.log")).isEmpty();

    Child applier = cluster.apply("standby", replica, "--replace");
    cluster.primary().execute("INSERT INTO t VALUES (2)");

    assertThat(Contents.of(cluster.primary(), replica).awaitEqual()).isEqualTo(2);
    assertThat(applier.log()).contains("restored from a captured primary");
    assertThat(replica.query(triggers)).isEmpty();
    assertThat(replica.value("SELECT to_regclass('pgwarren.log')")).isEqualTo("NULL");
  }

  // The installed pg_dump cannot read a server that is newer than itself.
  private Db dumpable() {
    return rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start())
        .createDatabase("shop");
  }

  private Cluster withOneTable(Db primary) {
    primary.execute(TABLE);
    return new Cluster(rig, primary);
  }

  private void restore(Db from, Db into) {
    Path dump = rig.file("dump.sql", from.client("pg_dump", "--no-owner").output());
    into.client("psql", "-X", "-q", "-v", "ON_ERROR_STOP=1", "-f", dump.toString()).output();
  }
}
