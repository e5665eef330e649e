package dev.pgwarren.e2e.operate;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Pgbench;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.HashSet;
import java.util.Set;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class VerifyIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void findsNothingUnderLoadThenFindsAndRepairsThreeRows() {
    underPgbench(1, 2);
  }

  @Test
  @Tag("soak")
  void twentyRunsOverAMillionRows() {
    underPgbench(10, 20);
  }

  private void underPgbench(int scale, int runs) {
    Cluster cluster = new Cluster(rig, rig.plainPrimary());
    Pgbench pgbench = new Pgbench(rig, cluster.primary()).initialize(scale);
    // pgbench picks accounts up to 100,000 a branch, so these three are never rewritten.
    cluster.primary().execute("INSERT INTO pgbench_accounts VALUES (-1, 1, 0, ''), (-2, 1, 0, '')");
    Db replica = rig.replica();
    cluster.publish();
    cluster.apply("r", replica);
    Child load = pgbench.start(2, "-R", "200");

    Set<Long> batches = new HashSet<>();
    for (int run = 0; run < runs; run++) {
      JsonNode report = cluster.report("verify");
      assertThat(report.get("equal").asBoolean()).isTrue();
      assertThat(accounts(report).get("rows").asLong()).isEqualTo(100_000L * scale + 2);
      batches.add(report.at("/replicas/0/batch").asLong());
    }
    assertThat(batches).hasSize(runs);

    replica.execute(
        """
        UPDATE pgbench_accounts SET filler = 'changed' WHERE aid = -1;
        DELETE FROM pgbench_accounts WHERE aid = -2;
        INSERT INTO pgbench_accounts VALUES (-3, 1, 0, 'extra')
        """);
    Command.Result found = cluster.command("verify", "--name", "r").run();
    assertThat(found.exitCode()).isEqualTo(1);
    assertThat(found.stdout())
        .contains(
            "public.pgbench_accounts: 1 changed, 1 missing, 1 extra",
            "(aid)=(-1), (aid)=(-2), (aid)=(-3)")
        .doesNotContain("pgbench_history");

    JsonNode repaired = accounts(cluster.report("verify", "--repair"));
    assertThat(repaired.get("repaired").asBoolean()).isTrue();
    assertThat(repaired.get("sent").asLong()).isBetween(2L, 100_000L * scale / 20);
    System.out.println(
        "the repair sent " + repaired.get("sent") + " of " + repaired.get("rows") + " rows");
    pgbench.stop(load);
    cluster.await("r");
    Contents.of(cluster.primary(), replica).assertEqual();
  }

  @Test
  void respectsRulesAndCountsCopiesInKeylessTables() {
    Cluster cluster = new Cluster(rig, rig.primary());
    Db primary = cluster.primary();
    primary.execute(
        """
        CREATE TABLE users (id int PRIMARY KEY, country text, email text, phone text, twice int GENERATED ALWAYS AS (id * 2) STORED);
        INSERT INTO users SELECT i, CASE WHEN i % 2 = 0 THEN 'DE' END, 'é' || i, 'p' FROM generate_series(1, 100) i;
        CREATE TABLE "odd ""name" (n int, doc json, id int GENERATED ALWAYS AS IDENTITY, secret text);
        INSERT INTO "odd ""name" OVERRIDING SYSTEM VALUE SELECT NULL, '{}', 1, 's' FROM generate_series(1, 3);
        CREATE TABLE parted (id int PRIMARY KEY) PARTITION BY HASH (id);
        CREATE TABLE part PARTITION OF parted FOR VALUES WITH (MODULUS 1, REMAINDER 0);
        INSERT INTO parted VALUES (1), (2)
        """);
    Db replica = rig.replica();
    cluster.publisher("*.*", "--exclude-columns", "\"odd \"\"name\".secret").start();
    Cluster.streaming(
        cluster.configured(
            "r",
            replica,
            """
            rules:
              users: {into: crm.people, where: country = 'DE', drop: [phone], set: {email: md5(email)}}
            """));
    assertThat(cluster.report("verify").get("equal").asBoolean()).isTrue();

    replica.execute(
        """
        UPDATE crm.people SET email = 'plain' WHERE id = 2;
        DELETE FROM "odd ""name" WHERE ctid = (SELECT min(ctid) FROM "odd ""name");
        DELETE FROM parted WHERE id = 1
        """);
    Command.Result onlyParted = cluster.command("verify", "--tables", "parted").run();
    assertThat(onlyParted.stdout())
        .contains("public.part: 0 changed, 1 missing")
        .doesNotContain("people");
    assertThat(cluster.command("verify", "--repair").run().stdout())
        .contains(
            "crm.people: 1 changed, 0 missing, 0 extra; repaired",
            "name\": 0 changed, 1 missing, 0 extra; repaired");
    Contents.of(primary, replica)
        .tables("parted")
        .queries(
            "SELECT id, md5(email), twice FROM users WHERE country = 'DE'",
            "SELECT id, email, twice FROM crm.people")
        .queries("SELECT n, doc, id FROM \"odd \"\"name\"", "TABLE \"odd \"\"name\"")
        .assertEqual();

    Command.Result typo = cluster.command("verify", "--tables", "usres").run();
    assertThat(typo.exitCode()).isEqualTo(2);
    assertThat(typo.stderr()).contains("did you mean public.users");
  }

  @Test
  void aRepairGetsAReplicaPastAConflict() {
    Cluster cluster = new Cluster(rig, rig.primary());
    cluster
        .primary()
        .execute("CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a')");
    Db replica = rig.replica();
    cluster.publish();
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");
    replica.execute("DELETE FROM t");
    cluster.primary().execute("UPDATE t SET v = 'b'");
    applier.awaitLog("update_missing");

    Command.Result stopped = cluster.command("verify").run();
    assertThat(stopped.exitCode()).isEqualTo(1);
    assertThat(stopped.stdout()).contains("not compared", "update_missing");
    cluster.report("verify", "--repair");
    cluster.primary().execute("INSERT INTO t VALUES (2, 'c')");
    cluster.await("r");
    Contents.of(cluster.primary(), replica).assertEqual();
  }

  private static JsonNode accounts(JsonNode report) {
    for (JsonNode table : report.at("/replicas/0/tables")) {
      if (table.get("table").asText().equals("public.pgbench_accounts")) {
        return table;
      }
    }
    throw new AssertionError("no accounts in " + report);
  }
}
