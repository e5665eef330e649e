package dev.pgwarren.e2e.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.Role;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What the application does works as it would without capture from WAL. */
class WalTrapsIT {
  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest
  @EnumSource(names = {"V13", "V18"})
  void migrationsWorkWhileThePublisherIsDown(Binaries binaries) {
    Wal wal = new Wal(rig, binaries);
    Role owner = wal.server.createRole("app");
    wal.primary.execute("GRANT ALL ON DATABASE shop TO app; GRANT ALL ON SCHEMA public TO app");
    Db app = wal.primary.as(owner);
    List<String> tables =
        List.of(
            "\"Odd \"\"one\"",
            "computed",
            "dynamic",
            "in_sql",
            "indexed",
            "kept",
            "listed",
            "nothing",
            "part",
            "swapped",
            "tenant.kept",
            "virtual",
            "whole");
    app.execute(
        "CREATE SCHEMA tenant; CREATE TABLE parent (id int PRIMARY KEY, n int) PARTITION BY RANGE (id)");
    tables.forEach(
        table ->
            app.execute(
                "CREATE TABLE %1$s (id int PRIMARY KEY, n int); INSERT INTO %1$s VALUES (1, 1), (2, 2)"
                    .formatted(table)));
    app.execute(
        """
        ALTER TABLE nothing REPLICA IDENTITY NOTHING;
        CREATE FUNCTION unlog() RETURNS void LANGUAGE sql AS 'ALTER TABLE in_sql SET UNLOGGED';
        -- It would run with the rights of whoever next alters a table, if that used their search path.
        CREATE FUNCTION planted(oid, regclass) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''planted''; END';
        CREATE OPERATOR public.= (leftarg = oid, rightarg = regclass, function = planted)
        """);
    Child publisher = wal.cluster.publish();
    Child applier = wal.cluster.apply("r", wal.replica, "--on-conflict", "stop");
    wal.awaitDecoded(tables.toArray(String[]::new));
    int copies = Logs.copied(applier).size();
    publisher.terminate();

    String publish = binaries == Binaries.V13 ? "" : " (id)";
    for (List<String> trap :
        List.of(
            List.of(
                tables.get(0),
                "ALTER TABLE IF EXISTS ONLY public . /* ; */ \"Odd \"\"one\" SET\nUNLOGGED"),
            List.of(
                "computed",
                "ALTER TABLE computed ADD twice int GENERATED ALWAYS AS (n * 2) STORED"),
            List.of(
                "dynamic",
                "DO $$ BEGIN EXECUTE 'alter table dyn' || 'amic set un' || 'logged'; END $$"),
            List.of("in_sql", "SELECT unlog()"),
            List.of("indexed", "ALTER TABLE indexed REPLICA IDENTITY USING INDEX indexed_pkey"),
            List.of("listed", "CREATE PUBLICATION mine FOR TABLE parent, listed" + publish),
            List.of("part", "ALTER TABLE parent ATTACH PARTITION part DEFAULT"),
            List.of(
                "tenant.kept",
                "SET LOCAL search_path = tenant; ALTER TABLE kept SET UNLOGGED; DELETE FROM kept WHERE n = 0"),
            List.of(
                "virtual",
                "ALTER TABLE virtual "
                    + (binaries == Binaries.V13
                        ? "SET UNLOGGED"
                        : "ADD twice int GENERATED ALWAYS AS (n * 2) VIRTUAL")),
            List.of("whole", "ALTER TABLE whole REPLICA IDENTITY FULL"))) {
      app.execute(
          "BEGIN; UPDATE %1$s SET n = n + 10; %2$s; UPDATE %1$s SET n = n + 100; DELETE FROM %1$s WHERE id = 2; COMMIT"
              .formatted(trap.get(0), trap.get(1)));
    }
    // psql sends this as one query, in which a name passes from one table to another.
    String swap =
        """
        ALTER TABLE indexed RENAME TO aside; ALTER TABLE swapped RENAME TO indexed; ALTER TABLE indexed SET UNLOGGED;
        ALTER TABLE indexed RENAME TO swapped; ALTER TABLE aside RENAME TO indexed; UPDATE swapped SET n = 0
        """;
    app.client("psql", "-X", "-c", swap).output();
    wal.primary.execute(
        "ALTER TABLE nothing REPLICA IDENTITY DEFAULT; ALTER TABLE nothing REPLICA IDENTITY NOTHING");
    app.execute("DROP FUNCTION planted CASCADE");
    assertThat(wal.cluster.decodedTables()).containsExactly("computed", "kept");
    List<String> own =
        List.of(
            "Odd \"one d",
            "computed d",
            "dynamic d",
            "in_sql d",
            "indexed i",
            "kept d",
            "listed d",
            "nothing n",
            "part d",
            "swapped d",
            "virtual d",
            "whole f");

    publisher = wal.cluster.publish();
    wal.awaitDecoded("kept", "nothing", "whole");
    wal.assertEqual();
    assertThat(Logs.copied(applier).stream().skip(copies))
        .contains("public.computed")
        .isSubsetOf("public.computed", "public.virtual");
    assertThat(wal.cluster.command("check").run().stdout())
        .contains(
            "public.computed keeps its triggers: it has a generated column",
            "public.dynamic keeps its triggers: it is unlogged",
            "public.part keeps its triggers: it is in the publication mine",
            "max_slot_wal_keep_size",
            "3 tables can be captured from WAL");

    publisher.terminate();
    wal.cluster.report("uninstall", "--yes");
    assertThat(Wal.identities(wal.primary)).containsExactlyInAnyOrderElementsOf(own);
    assertThat(wal.slots()).isEmpty();
    assertThat(
            wal.primary.query(
                "SELECT pubname FROM pg_publication UNION ALL SELECT evtname FROM pg_event_trigger"))
        .containsExactly("mine");
  }

  @Test
  void aStandbyAndARestoredDumpHaveTheUsersIdentityAndTheFenceHolds() {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    wal.primary.execute(
        """
        CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int); CREATE TABLE c (id int);
        ALTER TABLE b REPLICA IDENTITY NOTHING; ALTER TABLE c REPLICA IDENTITY FULL; INSERT INTO a VALUES (1)
        """);
    List<String> own = Wal.identities(wal.primary);
    wal.cluster.publisher("*.*", "--objects", "all").start();
    wal.cluster.apply("r", wal.replica);
    wal.awaitDecoded("a", "b", "c");
    wal.cluster.report("verify", "--schema");
    assertThat(Wal.identities(wal.replica)).isEqualTo(own);

    Db restored = wal.server.createDatabase("restored");
    String dump = rig.file("dump.sql", wal.primary.client("pg_dump").output()).toString();
    restored.client("psql", "-X", "-v", "ON_ERROR_STOP=1", "-f", dump).output();
    restored.execute("ALTER TABLE a SET UNLOGGED");
    wal.cluster.on(restored).report("uninstall", "--yes");
    assertThat(Wal.identities(restored)).isEqualTo(own);
    assertThat(wal.slots()).hasSize(1);

    wal.primary.execute("INSERT INTO a VALUES (2)");
    wal.cluster.report(
        "promote",
        "--name",
        "r",
        "--replica",
        wal.replica.url(),
        "--stream",
        wal.cluster.stream(),
        "--yes");
    assertThatThrownBy(() -> wal.primary.execute("INSERT INTO a VALUES (3)"))
        .hasMessageContaining("fenced");
    assertThat(Contents.of(wal.primary, wal.replica).assertEqual()).isEqualTo(2);
    assertThat(Wal.identities(wal.replica)).isEqualTo(own);
    assertThat(Wal.identities(wal.primary)).isEqualTo(own);
    Wal.until("the slot to go", () -> wal.slots().isEmpty());
  }

  @Test
  void aPrimaryThatLacksSomethingIsRefusedAndAPlainRoleNeedsOnlyWhatIsNamed() {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    Db plain = wal.server.createDatabase("plain", wal.server.createRole("warren"));
    plain.execute("CREATE TABLE t (id int PRIMARY KEY, secret text); CREATE TABLE u (id int)");
    Cluster cluster = new Cluster(rig, plain);
    Launch publish =
        cluster.publisher("*.*", "--capture", "wal", "--exclude-columns", "public.t.secret");
    Logs.assertStops(
        publish.start(),
        1,
        "wal_unavailable",
        "ALTER ROLE \"warren\" REPLICATION",
        "CREATE EVENT TRIGGER pgwarren_wal");
    assertThat(plain.query("SELECT FROM pg_namespace WHERE nspname = 'pgwarren'")).isEmpty();

    cluster.publish().terminate();
    plain.asSuperuser().execute("ALTER ROLE warren REPLICATION");
    for (JsonNode finding :
        Cluster.json(cluster.command("check", "--capture", "wal", "--json").run())
            .get("findings")) {
      if (finding.get("condition").asText().equals("no_event_trigger")) {
        plain.asSuperuser().execute(finding.get("sql").asText());
      }
    }
    assertThat(cluster.command("check").run().stdout())
        .contains("2 tables could be captured from WAL");
    Child publisher = Cluster.publishing(publish);
    cluster.apply("r", wal.replica);
    Wal.until("u to be decoded", () -> cluster.decodedTables().equals(List.of("u")));
    plain.execute("INSERT INTO t VALUES (1, 'hidden'); INSERT INTO u VALUES (1)");
    cluster.await("r");
    assertThat(wal.replica.query("SELECT t::text || u::text FROM t, u")).containsExactly("(1)(1)");

    Db stranger = plain.as(wal.server.createRole("stranger"));
    plain.asSuperuser().execute("ALTER TABLE u OWNER TO stranger");
    stranger.execute("ALTER TABLE u SET UNLOGGED", "UPDATE u SET id = 2");
    publisher.awaitLog("cannot change the triggers of public.u yet");
    plain.asSuperuser().execute("GRANT stranger TO warren");
    Contents.of(plain, wal.replica).tables("u").awaitEqual();
    publisher.terminate();
    cluster.report("uninstall", "--yes");
    assertThat(wal.slots()).isEmpty();
  }
}
