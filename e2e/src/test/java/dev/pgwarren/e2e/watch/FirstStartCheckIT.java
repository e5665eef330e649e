package dev.pgwarren.e2e.watch;

import static dev.pgwarren.e2e.watch.CheckIT.fix;
import static dev.pgwarren.e2e.watch.CheckIT.problems;
import static dev.pgwarren.e2e.watch.CheckIT.report;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What would stop an applier's start, {@code check} finds before it. */
class FirstStartCheckIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void withPlainOwnersItsSqlIsAllThatAStartNeeds() {
    Db primary = rig.plainPrimary();
    primary.asSuperuser().execute("CREATE EXTENSION earthdistance CASCADE");
    primary.execute(
        """
        CREATE SCHEMA kinds; CREATE TYPE kinds.size AS ENUM ('small');
        CREATE TYPE spot AS (at earth, size kinds.size);
        CREATE TABLE shops (id int PRIMARY KEY, spots spot[]);
        CREATE TABLE orders (id int PRIMARY KEY, shop int REFERENCES shops);
        INSERT INTO shops VALUES (1); INSERT INTO orders VALUES (1, 1)""");
    Db replica = rig.plainReplica();
    replica.asSuperuser().execute("CREATE SCHEMA kinds");
    Cluster cluster = new Cluster(rig, primary);

    assertThat(problems(report(check(cluster, replica, "tables: [public.orders]"), 0)))
        .containsExactly("replica a warning replication_role");
    JsonNode report = report(check(cluster, replica, ""), 1);
    assertThat(problems(report))
        .containsExactlyInAnyOrder(
            "replica a error replication_role",
            "replica a error no_extension",
            "replica a error cannot_create");
    fix(report, "replica a", replica);
    cluster.publish();
    cluster.apply("a", replica).terminate();
    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(2);

    JsonNode changed =
        report(
            check(
                cluster,
                replica,
                "tables: [public.orders], rules: {public.orders: {where: id > 0}}"),
            0);
    assertThat(problems(changed))
        .containsExactly("replica a warning copied_again", "replica a warning released");
    assertThat(changed.toString())
        .contains("again copy 1 table: public.orders", "1 table: public.shops")
        .containsPattern(
            "schema_plan.*ALTER TABLE [^;]*orders[^;]* DROP CONSTRAINT IF EXISTS [^;]*orders_shop_fkey");
    assertThat(problems(report(check(cluster, rig.replica(), "tables: [public.orders]"), 1)))
        .containsExactly("replica a error name_taken");

    Db other = rig.primary();
    other.execute("CREATE TABLE orders (id int PRIMARY KEY)");
    assertThat(problems(report(check(cluster.on(other), replica, ""), 1)))
        .contains("replica a error other_primary");
    assertThat(problems(report(check(new Cluster(rig, other), replica, ""), 1)))
        .containsExactly("replica a error table_taken");

    Command.Result slip = cluster.on(replica).command("status").run();
    assertThat(slip.stderr()).contains("is a replica", "--primary", "condition: not_a_primary");
  }

  @Test
  void findsWhatIsInTheWayOnTheReplica() {
    Db primary = rig.primary();
    for (String table :
        List.of("viewed", "typed", "parted", "guarded", "strict", "foreign_owned")) {
      primary.execute("CREATE TABLE " + table + " (id int PRIMARY KEY, v text)");
    }
    primary.execute(
        """
        CREATE COLLATION pg_catalog.only_here FROM "C";
        CREATE FUNCTION size(int) RETURNS int LANGUAGE internal IMMUTABLE STRICT AS 'int4abs';
        CREATE TABLE sorted (id int PRIMARY KEY CHECK (size(id) > 0), v text COLLATE only_here)""");
    Db replica =
        Shared.replicaServer()
            .createDatabase(
                Shared.uniqueName("latin"),
                Shared.replicaServer().createRole(Shared.uniqueName("owner")),
                "LATIN1");
    rig.own(() -> Shared.replicaServer().dropDatabase(replica.name()));
    replica.execute(
        """
        CREATE VIEW viewed AS SELECT 1 AS id; CREATE TYPE typed AS ENUM ();
        CREATE TABLE parted (id int, v text) PARTITION BY HASH (id);
        CREATE TABLE guarded (id int, v text); ALTER TABLE guarded ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
        CREATE TABLE strict (id int, v text, own int NOT NULL)""");
    replica
        .asSuperuser()
        .execute("CREATE TABLE foreign_owned (id int); GRANT ALL ON foreign_owned TO PUBLIC");
    Cluster cluster = new Cluster(rig, primary);

    assertThat(problems(report(check(cluster, replica, ""), 1)))
        .map(problem -> problem.replace("replica a ", ""))
        .containsExactlyInAnyOrder(
            "error name_in_use",
            "error name_in_use",
            "error table_differs",
            "error row_security",
            "error column_required",
            "warning not_owner",
            "error column_missing",
            "error no_collation",
            "error untrusted_language",
            "warning encoding",
            "warning replication_role");
    assertThat(
            problems(
                report(check(cluster, rig.replica(), "schema: manual, tables: [public.typed]"), 0)))
        .containsExactly("replica a warning schema_change_needed");
    assertThat(problems(report(check(cluster, primary, ""), 1)))
        .containsExactly("replica a error is_primary");
  }

  @Test
  void findsATypeThatAnOlderReplicaLacks() {
    Db primary = rig.primary();
    primary.execute("CREATE TABLE slots (id int PRIMARY KEY, free int4multirange)");
    Db replica =
        rig.own(PostgresServer.builder().binaries(Binaries.V13).start()).createDatabase("old");
    JsonNode report = report(check(new Cluster(rig, primary), replica, ""), 1);
    assertThat(problems(report)).contains("replica a error no_type");
    assertThat(report.toString()).contains("int4multirange");
  }

  private Launch check(Cluster cluster, Db replica, String entry) {
    String config =
        "stream: %s\nprimary: {url: '%s', tables: ['*.*']}\nreplicas: {a: {url: '%s', %s}}"
            .formatted(cluster.stream(), cluster.primary().url(), replica.url(), entry);
    return rig.pgwarren("check", "--json", "-c", rig.file("check.yaml", config).toString());
  }
}
