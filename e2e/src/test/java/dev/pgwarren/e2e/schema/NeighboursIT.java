package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.time.Duration;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What else lives in a primary: a built-in publication, pg_repack, thousands of sequences. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class NeighboursIT {
  @RegisterExtension static final Rig rig = new Rig();

  private PostgresServer server;

  @BeforeAll
  void startServer() {
    server =
        rig.own(
            PostgresServer.builder()
                .binaries(Binaries.INSTALLED)
                .set("wal_level", "logical")
                .set("max_connections", "100") // The default, which sizes the lock table.
                .start());
  }

  @Test
  void aPublicationOfAllTablesIsRefusedWithAWayOutThatKeepsItsSubscriber() {
    Db primary = server.createDatabase("published");
    Db subscriber = server.createDatabase("subscriber");
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY); CREATE PUBLICATION \"All\" FOR ALL TABLES",
        "SELECT pg_create_logical_replication_slot('sub', 'pgoutput')");
    subscriber.execute(
        "CREATE TABLE t (id int PRIMARY KEY)",
        "CREATE SUBSCRIPTION sub CONNECTION '%s' PUBLICATION \"All\" WITH (create_slot = false, copy_data = false)"
            .formatted(primary.url()));
    primary.execute("INSERT INTO t VALUES (1)");
    Cluster cluster = new Cluster(rig, primary);

    JsonNode finding =
        Cluster.json(cluster.command("check", "--json").run())
            .get("findings")
            .findParents("condition")
            .stream()
            .filter(found -> found.get("condition").asText().equals("all_tables_publication"))
            .findAny()
            .orElseThrow();
    assertThat(finding.get("level").asText()).isEqualTo("error");
    Command.Result refused = cluster.publisher("*.*").run();
    assertThat(refused.exitCode()).isEqualTo(2);
    assertThat(refused.stderr()).contains("FOR ALL TABLES", finding.get("sql").asText(), "--yes");
    String script = rig.pgwarren("sql").run().stdout();
    assertThatThrownBy(() -> primary.execute(script)).hasStackTraceContaining("FOR ALL TABLES");
    assertThat(primary.value("SELECT to_regnamespace('pgwarren')")).isEqualTo("NULL");

    primary.execute(finding.get("sql").asText());
    Child publisher = cluster.publish();
    primary.execute("INSERT INTO t VALUES (2)");
    Contents.of(primary, subscriber).tables("t").awaitEqual();
    publisher.terminate();
    subscriber.execute("DROP SUBSCRIPTION sub");
  }

  @Test
  void aRepackPublishesNothingAndCostsNoCopy() {
    Needs.program("pg_repack");
    Db primary = server.createDatabase("repacked");
    primary.execute(
        """
        CREATE EXTENSION pg_repack;
        CREATE TABLE users (id int PRIMARY KEY, name text, gone int, hash text);
        CREATE TABLE orders (id serial PRIMARY KEY, buyer int REFERENCES users, note text);
        INSERT INTO users SELECT n, 'name', 0, 'hush' FROM generate_series(1, 100) n;
        INSERT INTO orders (buyer) SELECT id FROM users;
        ALTER TABLE users DROP gone;
        CREATE TABLE repack.mine (id int)
        """);
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publisher("*.*", "--exclude-columns", "public.users.hash").start();
    Db replica = rig.replica();
    Child applier = cluster.apply("a", replica);
    String untouched =
        "SELECT xmin FROM users WHERE id = 1 UNION ALL SELECT xmin FROM orders WHERE id = 1";
    var copied = replica.query(untouched);
    String file = primary.value("SELECT pg_relation_filenode('users')");

    primary.client("pg_repack").output();
    assertThat(primary.value("SELECT pg_relation_filenode('users')")).isNotEqualTo(file);
    primary.execute("UPDATE users SET name = 'new' WHERE id = 2; DELETE FROM orders WHERE id = 2");
    cluster.await("a");
    String users = "SELECT id, name FROM users";
    Contents.of(primary, replica).tables("orders").queries(users, users).assertEqual();
    assertThat(replica.query(untouched)).isEqualTo(copied);
    assertThat(replica.value("SELECT to_regnamespace('repack')")).isEqualTo("NULL");
    assertThat(publisher.log() + applier.log()).doesNotContain("WARN", "ERROR");
    assertThat(cluster.command("check", "--tables", "*.*,repack.*").run().stdout())
        .contains("would copy, 1 table: repack.mine");
    applier.terminate();
    publisher.terminate();
  }

  @Test
  void moreSequencesThanTheLockTableHoldsAreRead() {
    Db primary = server.createDatabase("sequences");
    primary.execute(
        "CREATE TABLE t (id bigint)",
        """
        DO $$ BEGIN
          FOR n IN 1..16000 LOOP
            EXECUTE format('CREATE SEQUENCE s%s', n);
            IF n % 500 = 0 THEN COMMIT; END IF;
          END LOOP;
        END $$
        """);
    Child publisher = new Cluster(rig, primary).publish();
    primary.execute("INSERT INTO t VALUES (nextval('s1')), (nextval('s16000'))");
    String states =
        "SELECT value, count(*) FROM pgwarren.watched WHERE key LIKE 'sequence:%' GROUP BY 1 ORDER BY 1";
    await()
        .atMost(Duration.ofMinutes(2))
        .pollInterval(Duration.ofMillis(500))
        .untilAsserted(
            () -> assertThat(primary.query(states)).containsExactly("1 false|15998", "1 true|2"));
    assertThat(publisher.log()).doesNotContain("WARN", "ERROR");
    publisher.terminate();
  }
}
