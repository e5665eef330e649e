package dev.pgwarren.e2e.others;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The settings that only MySQL has, none of which the applier's user may change. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class MySqlIT {
  @RegisterExtension static final Rig SERVERS = new Rig();
  private static final MariaDbServer SERVER =
      SERVERS.own(
          MariaDbServer.mysql(
              "--innodb-flush-log-at-trx-commit=0",
              "--log-bin=log",
              "--sync-binlog=0",
              "--gtid-mode=ON",
              "--enforce-gtid-consistency=ON",
              "--report-host=127.0.0.1"));

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Cluster cluster = new Cluster(rig, primary);
  private final Progress progress = rig.own(new Progress(primary));
  private final AnyDb db = SERVER.createDatabase();

  @AfterEach
  void restoreTheServer() {
    db.execute(
        "SET GLOBAL sql_require_primary_key = OFF, GLOBAL sql_generate_invisible_primary_key = OFF");
  }

  @ParameterizedTest
  @Order(1)
  @ValueSource(strings = {"sql_require_primary_key", "sql_generate_invisible_primary_key"})
  void keysComeAndGoOnAServerThatDemandsOne(String setting) {
    db.execute("SET GLOBAL " + setting + " = ON");
    primary.execute(
        """
        CREATE TABLE gains (id int, n int); CREATE TABLE loses (id int PRIMARY KEY); CREATE TABLE retyped (id int PRIMARY KEY);
        INSERT INTO gains VALUES (1, 1), (1, 1); INSERT INTO loses VALUES (1); INSERT INTO retyped VALUES (1)
        """);
    cluster.publish();
    Child applier = Cluster.streaming(cluster.applier("r", db.url()));
    primary.execute(
        "DELETE FROM gains WHERE ctid = (SELECT min(ctid) FROM gains)",
        """
        ALTER TABLE gains ADD PRIMARY KEY (id); ALTER TABLE retyped ALTER id TYPE text;
        ALTER TABLE loses DROP CONSTRAINT loses_pkey; INSERT INTO loses VALUES (1)
        """);
    progress.await("r");
    assertThat(db.query("SELECT * FROM gains")).containsExactly("1|1");
    assertThat(db.query("SELECT * FROM loses")).containsExactly("1", "1");
    assertThat(db.query("SELECT * FROM retyped")).containsExactly("1");
    Wait.until(Duration.ofSeconds(20), () -> keys().equals(List.of("id", "id")));
    assertThat(keys()).containsExactly("id", "id");
    assertThat(applier.log()).doesNotContain("going on without");
  }

  /** Last, since the server stays in its group. */
  @Test
  @Order(2)
  void aCopyPassesGroupReplicationsLimitAndCheckNamesIt() {
    startGroup();
    primary.execute(
        "CREATE TABLE t AS SELECT generate_series(1, 2000) AS id, repeat('x', 200) AS v");
    cluster.publish();
    cluster.applier("r", db.url()).start();
    Wait.until(
        Duration.ofMinutes(1), () -> primary.number("SELECT count(*) FROM pgwarren.replica") == 1);
    progress.await("r");
    assertThat(db.query("SELECT count(*) FROM t WHERE v LIKE 'x%'")).containsExactly("2000");
    assertThat(cluster.command("check", "--tables", "t", "--replica", db.url()).run().stdout())
        .contains("group_replication_transaction_size_limit is 100,000 bytes");

    primary.execute("INSERT INTO t SELECT id + 2000, repeat('y', 200) FROM t");
    progress.awaitStop("r", "may be larger than the server takes");
    assertThat(db.query("SELECT count(*) FROM t")).containsExactly("2000");
    cluster.report("resync", "--name", "r", "--tables", "t");
    cluster.await("r");
    assertThat(db.query("SELECT count(*), count(DISTINCT id) FROM t")).containsExactly("4000|4000");
  }

  private List<String> keys() {
    return db.query(
        "SELECT column_name FROM information_schema.statistics"
            + " WHERE table_schema = database() AND table_name IN ('gains', 'retyped')");
  }

  // A group of one, which talks through the server's own port.
  private void startGroup() {
    db.execute(
        "INSTALL PLUGIN group_replication SONAME 'group_replication.so'",
        "SET GLOBAL group_replication_group_name = '" + UUID.randomUUID() + "'",
        "SET GLOBAL group_replication_communication_stack = 'MYSQL'",
        "SET GLOBAL group_replication_local_address = '127.0.0.1:" + SERVER.port() + "'",
        "SET GLOBAL group_replication_recovery_get_public_key = ON",
        "SET GLOBAL group_replication_transaction_size_limit = 100000",
        "SET GLOBAL group_replication_bootstrap_group = ON",
        "START GROUP_REPLICATION USER = 'admin', PASSWORD = '" + PostgresServer.PASSWORD + "'");
    Wait.until(Duration.ofMinutes(1), () -> db.query("SELECT @@read_only").contains("0"));
  }
}
