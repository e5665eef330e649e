package dev.pgwarren.e2e.operate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LifeCycleIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void readersSeeTheOldRowsUntilAResyncCommits() throws SQLException {
    Cluster cluster = new Cluster(rig, rig.primary());
    Db primary = cluster.primary();
    primary.execute(
        """
        CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t SELECT i, 'new' FROM generate_series(1, 100000) i;
        CREATE TABLE other (id int); INSERT INTO other VALUES (1)
        """);
    Db replica = rig.replica();
    cluster.publish();
    cluster.apply("r", replica).terminate();
    replica.execute("UPDATE t SET v = 'old'; UPDATE other SET id = 7");

    // The order waits in the primary for an applier that is away.
    assertThat(cluster.report("resync", "--name", "r", "--tables", "t").get("done").asBoolean())
        .isFalse();
    Child paused =
        cluster.applier("r", replica).javaOpts("-Dpgwarren.pause-at=applier.mid-copy").start();
    paused.awaitLog("paused at");
    assertThat(replica.value("SELECT v, count(*) FROM t GROUP BY v")).isEqualTo("old|100000");
    primary.execute("INSERT INTO other VALUES (2)");
    Contents.of(primary, replica)
        .queries("SELECT count(*) FROM other", "SELECT count(*) FROM other")
        .awaitEqual();
    paused.kill();

    cluster.apply("r", replica);
    Contents.of(primary, replica).tables("t").assertEqual();
    assertThat(replica.query("SELECT id FROM other ORDER BY 1")).containsExactly("2", "7");
    assertThat(cluster.report("resync", "--name", "r").get("done").asBoolean()).isTrue();
    Contents.of(primary, replica).assertEqual();
  }

  @Test
  void waitForgetAndUninstallLeaveOnlyTheUsersOwn() {
    Cluster cluster = new Cluster(rig, rig.primary());
    Db primary = cluster.primary();
    primary.execute("CREATE TABLE t (id serial PRIMARY KEY); INSERT INTO t DEFAULT VALUES");
    String before = schema(primary);
    Db replica = rig.replica();
    Child publisher = cluster.publish();
    Child applier = cluster.apply("r", replica);

    primary.execute("INSERT INTO t SELECT FROM generate_series(1, 5000)");
    assertThat(cluster.report("wait").get("replicas").toString()).isEqualTo("[\"r\"]");
    Contents.of(primary, replica)
        .queries("SELECT last_value FROM t_id_seq", "SELECT last_value FROM t_id_seq")
        .tables("t")
        .assertEqual();

    assertThat(cluster.command("uninstall", "--yes").run().stderr())
        .contains("a publisher is running");
    assertThat(uninstall(replica, "--yes").stderr()).contains("an applier of the stream");
    applier.terminate();
    primary.execute("INSERT INTO t SELECT FROM generate_series(1, 5000)");
    Command.Result late = cluster.command("wait", "--timeout", "2s").run();
    assertThat(late.exitCode()).isEqualTo(1);
    assertThat(late.stderr()).contains("gave up waiting", "r is offline, 5000 changes behind");

    assertThat(cluster.command("forget", "--name", "r").run().exitCode()).isEqualTo(2);
    assertThat(primary.number("SELECT sum(changes) FROM pgwarren.log"))
        .isGreaterThanOrEqualTo(5000);
    cluster.report("forget", "--name", "r", "--yes");
    publisher.await(
        "free the log",
        Duration.ofMinutes(1),
        () -> primary.number("SELECT count(*) FROM pgwarren.log") == 0);

    publisher.terminate();
    Command.Result unconfirmed = cluster.command("uninstall").run();
    assertThat(unconfirmed.exitCode()).isEqualTo(2);
    assertThat(unconfirmed.stderr()).contains("this removes", "--yes");
    assertThat(schema(primary)).isNotEqualTo(before);
    cluster.report("uninstall", "--yes");
    assertThat(schema(primary)).isEqualTo(before);
    assertThat(cluster.report("uninstall").get("removed")).isEmpty();

    assertThat(uninstall(replica, "--yes").exitCode()).isZero();
    assertThat(replica.value("SELECT to_regnamespace('pgwarren'), (SELECT count(*) FROM t)"))
        .isEqualTo("NULL|5001");
  }

  private Command.Result uninstall(Db replica, String... more) {
    return rig.pgwarren("uninstall", "--replica", replica.url()).args(more).run();
  }

  // pg_dump refuses a newer server, so this lists every object in the database instead.
  private static String schema(Db db) {
    return String.join(
        "\n",
        db.query(
            """
            SELECT pg_describe_object(classid, objid, objsubid) FROM pg_depend WHERE objid >= 16384
            UNION SELECT nspname FROM pg_namespace WHERE nspname NOT LIKE 'pg\\_%'
            UNION SELECT evtname FROM pg_event_trigger ORDER BY 1
            """));
  }

  @Test
  void aSchemaDumpIsAsBeforeApartFromHstore() {
    Needs.program("pg_dump");
    PostgresServer server = rig.own(PostgresServer.builder().binaries(Binaries.V13).start());
    Db primary = server.createDatabase("shop", server.createRole("owner"));
    primary.execute("CREATE TABLE t (id serial PRIMARY KEY); INSERT INTO t DEFAULT VALUES");
    List<String> before = dump(primary);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish().terminate();
    assertThat(dump(primary)).isNotEqualTo(before);
    cluster.report("uninstall", "--yes");
    assertThat(dump(primary)).isEqualTo(before);
  }

  private static List<String> dump(Db db) {
    return db.client("pg_dump", "--schema-only")
        .output()
        .lines()
        .filter(line -> !line.isBlank() && !line.matches("(--|\\\\).*"))
        .toList();
  }
}
