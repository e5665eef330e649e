package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.e2e.security.Recipes;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a standby does where it cannot, or must not, be just like its primary. */
class StandbyIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void missingRolesStopNoRowAndOpenNothingAndAreMadeUpFor() {
    String owner = Shared.uniqueName("keeper");
    String reader = Shared.uniqueName("reader");
    Db primary = rig.primary();
    Db replica = rig.plainReplica();
    Db guest = replica.as(Shared.replicaServer().createRole(Shared.uniqueName("guest")));
    primary.execute(
        """
        CREATE ROLE %1$s; CREATE ROLE %2$s; GRANT %2$s TO %1$s;
        CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1), (2); GRANT SELECT ON t TO PUBLIC;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY, OWNER TO %1$s;
        CREATE POLICY everyone ON t USING (true);
        CREATE POLICY readers ON t AS RESTRICTIVE TO %2$s USING (id = 1);
        CREATE FUNCTION whoami() RETURNS name SECURITY DEFINER LANGUAGE sql AS 'SELECT current_user';
        CREATE VIEW v AS TABLE t; GRANT SELECT ON v TO PUBLIC;
        ALTER FUNCTION whoami OWNER TO %1$s; ALTER VIEW v OWNER TO %1$s
        """
            .formatted(owner, reader));
    Cluster cluster = publish(primary, "*.*");
    Child applier = cluster.apply("r", replica);
    primary.execute("INSERT INTO t VALUES (3)");
    cluster.await("r");

    assertThat(replica.number("SELECT count(*) FROM t")).isEqualTo(3);
    assertThatThrownBy(() -> guest.query("TABLE t")).rootCause().hasMessageContaining("denied");
    assertThat(replica.value("SELECT to_regproc('whoami'), to_regclass('v')"))
        .isEqualTo("NULL|NULL");
    assertThat(cluster.report("status").at("/replicas/0/lacking_objects").asInt()).isGreaterThan(4);
    assertThat(cluster.command("status").run().stdout()).containsPattern("lacks \\d+ objects");
    Command.Result verified = cluster.command("verify", "--schema").run();
    assertThat(verified.exitCode()).isOne();
    assertThat(verified.stdout())
        .contains("view public.v: missing", "table public.t: differs in owner");

    runLoggedSql(applier, replica);
    applier.awaitLog("has all of the primary's objects");
    assertThat(guest.value("SELECT whoami(), (SELECT count(*) FROM t)")).isEqualTo(owner + "|3");
    assertThat(replica.value("SELECT pg_has_role('%s', '%s', 'MEMBER')".formatted(owner, reader)))
        .isEqualTo("t");
    cluster.report("verify", "--schema");

    primary.execute("REVOKE %s FROM %s".formatted(reader, owner));
    cluster.await("r");
    assertThat(cluster.command("verify", "--schema").run().stdout())
        .contains("membership of %s in %s: dropped on the primary".formatted(owner, reader));
  }

  @Test
  void theSqlThatItLogsAlsoGivesItTheSchemaOfTheDatabasesOwner() {
    Db primary = rig.plainPrimary();
    Db replica = Recipes.role(rig.replica(), "replica.sql");
    primary.execute("CREATE TABLE t (id int); CREATE VIEW v AS TABLE t");
    Cluster cluster = publish(primary, "*.*");
    Child applier = cluster.apply("r", replica);
    String owned = "role " + primary.role().name() + " owns the database";
    Launch dryRun =
        cluster
            .command("promote", "--name", "r", "--replica", replica.url(), "--dry-run")
            .args("--stream", cluster.stream());
    assertThat(dryRun.run().stdout()).contains(owned);

    runLoggedSql(applier, replica);
    applier.awaitLog("has all of the primary's objects");
    assertThat(
            replica.value(
                "SELECT has_schema_privilege('%s', 'public', 'CREATE')"
                    .formatted(primary.role().name())))
        .isEqualTo("t");
    assertThat(dryRun.run().stdout()).contains("lag: ").doesNotContain(owned);
  }

  @Test
  void whatNeedsAnExcludedOrMaskedColumnOrAnAbsentTableIsLeftOut() {
    Db primary = rig.primary();
    Db masked = rig.replica();
    Db plain = rig.replica();
    primary.execute(
        """
        CREATE TABLE people (id int PRIMARY KEY, hash text, email text); CREATE TABLE other (id int);
        CREATE TABLE sessions (id int); INSERT INTO people VALUES (1, 'h', 'e'); INSERT INTO other VALUES (1);
        CREATE VIEW hashes AS SELECT id FROM people WHERE hash <> 'hush';
        CREATE VIEW emails AS SELECT email FROM people; CREATE VIEW above AS TABLE emails;
        CREATE VIEW ids AS SELECT id FROM people; CREATE VIEW others AS TABLE other;
        CREATE VIEW live AS TABLE sessions; CREATE PUBLICATION feed FOR TABLE other;
        ALTER TABLE people ENABLE ROW LEVEL SECURITY; CREATE POLICY everyone ON people USING (true)
        """);
    String[] flags = {"--objects", "all", "--exclude-columns", "public.people.hash"};
    Cluster cluster = new Cluster(rig, primary);
    Path config =
        rig.file(
            "check.yaml",
            "primary: {tables: ['*.*', '!sessions'], objects: all, exclude-columns: [public.people.hash]}");
    assertThat(cluster.command("check", "-c", config.toString()).run().stdout())
        .contains("view public.hashes: it needs the excluded column public.people.hash")
        .contains("view public.live: it needs table public.sessions", "publication feed");
    cluster.publisher("*.*,!sessions", flags).start();
    cluster.apply("plain", plain, "--objects", "tables");
    Child applier =
        Cluster.streaming(
            cluster.configured(
                "r", masked, "tables: [people]\nrules: {people: {set: {email: \"'x'\"}}}"));

    String views = "SELECT viewname FROM pg_views WHERE schemaname = 'public'";
    assertThat(masked.query(views)).containsExactly("ids");
    assertThat(plain.query(views + " UNION ALL SELECT policyname FROM pg_policies")).isEmpty();
    assertThat(applier.log())
        .contains(
            "view public.emails: left out",
            "view public.above: left out",
            "view public.others: left out");
    assertThat(masked.query("SELECT definition FROM pgwarren.replica_definition").toString())
        .doesNotContain("hush");

    // Without its restrictive policy, the permissive one would show more than the primary does.
    assertThat(masked.query("SELECT policyname FROM pg_policies")).containsExactly("everyone");
    primary.execute(
        "CREATE POLICY some_only ON people AS RESTRICTIVE USING (email = 'e'); CREATE OR REPLACE VIEW ids AS SELECT id FROM people WHERE email = ''");
    cluster.await("r");
    assertThat(masked.query(views + " UNION ALL SELECT policyname FROM pg_policies")).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"tables", "all"})
  void aViewThatOnlyTheReplicaHasIsPutBackOrNamed(String objects) {
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 2)");
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", objects).start();
    cluster.apply("r", replica);
    replica.execute(
        """
        CREATE VIEW mine AS SELECT n + 1 AS next FROM t; CREATE MATERIALIZED VIEW kept AS TABLE mine;
        CREATE INDEX by_next ON kept (next); GRANT SELECT ON mine TO pg_monitor; COMMENT ON VIEW mine IS 'ours'
        """);

    primary.execute("ALTER TABLE t ALTER n TYPE bigint");
    cluster.await("r");
    assertThat(
            replica.value(
                """
                SELECT next, pg_typeof(next), has_table_privilege('pg_monitor', 'mine', 'SELECT'),
                  obj_description('mine'::regclass), to_regclass('by_next'), (TABLE kept) FROM mine
                """))
        .isEqualTo("3|bigint|t|ours|by_next|3");

    primary.execute("ALTER TABLE t ALTER n TYPE text");
    rig.own(new Progress(primary)).awaitStop("r", "view public.mine, which only the replica has");
    assertThat(replica.value("TABLE mine")).isEqualTo("3");
    replica.execute("DROP VIEW mine CASCADE");
    cluster.await("r");
    Contents.of(primary, replica).assertEqual();
  }

  @Test
  void aRefreshHoldsUpNeitherRowsNorMigrations() throws SQLException {
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute(
        """
        CREATE TABLE t (id int); INSERT INTO t VALUES (1);
        CREATE MATERIALIZED VIEW total AS SELECT sum(id) FROM t WHERE pg_advisory_xact_lock_shared(7)::text = '';
        CREATE MATERIALIZED VIEW doubled AS SELECT 2 * sum AS sum FROM total
        """);
    Cluster cluster = publish(primary, "*.*");
    cluster.apply("r", replica);
    awaitValue(replica, "SELECT relispopulated FROM pg_class WHERE relname = 'doubled'", "t");
    assertThat(replica.value("TABLE doubled")).isEqualTo("2");

    try (Connection gate = replica.connect()) {
      gate.createStatement().execute("SELECT pg_advisory_lock(7)");
      primary.execute(
          "INSERT INTO t VALUES (2); REFRESH MATERIALIZED VIEW total; REFRESH MATERIALIZED VIEW doubled");
      awaitValue(replica, "SELECT count(*) FROM pg_locks WHERE objid = 7 AND NOT granted", "1");
      primary.execute("INSERT INTO t VALUES (3)", "ALTER TABLE t ADD note text");
      cluster.await("r");
      Contents.of(primary, replica).assertEqual();
    }
    awaitValue(replica, "TABLE doubled", "12");
  }

  @Test
  void anObjectThatFailsIsTriedAgainAndOneThatIsTamperedWithIsRestored() {
    String foreign =
        "CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w; CREATE FOREIGN TABLE far (id int) SERVER s;";
    Db primary = rig.primary();
    Db replica = rig.replica();
    Db released = rig.replica();
    primary.execute(foreign + "CREATE TABLE t (id int); CREATE VIEW near AS TABLE far");
    Cluster cluster = publish(primary, "*.*");
    Child applier = cluster.apply("r", replica);
    Cluster.streaming(cluster.applier("old", released).from(Release.V0_1_0));
    primary.execute(
        "CREATE VIEW v AS TABLE t; ALTER TABLE t ADD n int; INSERT INTO t VALUES (1, 2)");
    cluster.await("r");
    cluster.await("old");

    Contents.of(primary, replica).tables("t").assertEqual();
    Contents.of(primary, released).tables("t").assertEqual();
    assertThat(applier.log())
        .contains("view public.near: missing: relation \"public.far\" does not exist");
    assertThat(cluster.command("verify", "--schema", "--name", "old").run().stdout())
        .contains("an applier newer than 0.1.0");

    replica.execute(
        foreign
            + "DROP VIEW v; GRANT ALL ON t TO PUBLIC; CREATE VIEW extra AS SELECT 1; ALTER TABLE t ALTER n SET DEFAULT 5");
    awaitValue(
        replica,
        "SELECT to_regclass('near'), to_regclass('v'), has_table_privilege('public', 't', 'SELECT')",
        "near|v|f");
    assertThat(cluster.command("verify", "--schema", "--name", "r").run().stdout().lines().skip(1))
        .containsExactlyInAnyOrder(
            "  view public.extra: only on the replica", "  table public.t: differs in column n");
  }

  private static void runLoggedSql(Child applier, Db replica) {
    replica
        .asSuperuser()
        .execute(
            applier
                .log()
                .lines()
                .filter(line -> line.matches("\\s*(CREATE ROLE|GRANT|ALTER DATABASE) .*;"))
                .distinct()
                .toArray(String[]::new));
  }

  private Cluster publish(Db primary, String tables) {
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher(tables, "--objects", "all").start().awaitLog("publishing stream");
    return cluster;
  }

  private static void awaitValue(Db db, String query, String value) {
    Wait.until(PATIENCE, () -> db.value(query).equals(value));
    assertThat(db.value(query)).isEqualTo(value);
  }
}
