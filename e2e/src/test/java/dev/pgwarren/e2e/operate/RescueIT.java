package dev.pgwarren.e2e.operate;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What only an old primary or a stranded replica holds after an unplanned promotion. */
class RescueIT {
  private static final String AWKWARD = "E'it''s \\\\ \"a\",\\n$rescue$; -- \\x1b ü'";

  @RegisterExtension final Rig rig = new Rig();
  private final Db old = rig.primary();
  private final Db standby = rig.replica();
  private final Cluster cluster = new Cluster(rig, old);

  @Test
  void theScriptBringsOverWhatIsReadyAndMarksTheRest() {
    old.execute(
        """
        CREATE TYPE mood AS ENUM ('up', 'down');
        CREATE TABLE orders (id serial PRIMARY KEY, item text UNIQUE, doc json, twice int GENERATED ALWAYS AS (id * 2) STORED);
        INSERT INTO orders (item) SELECT 'item ' || n FROM generate_series(1, 7) n;
        CREATE TABLE tags (tag text, place point);
        INSERT INTO tags VALUES ('a', NULL), ('a', NULL), ('a', NULL), ('', '(1,2)');
        CREATE TABLE moods (mood mood, day date, secret text, note text, PRIMARY KEY (mood, day));
        INSERT INTO moods VALUES ('up', '2020-01-01', 'hunter2', 'x');
        CREATE TABLE emptied (id int PRIMARY KEY);
        INSERT INTO emptied VALUES (1);
        CREATE TABLE widened (id int PRIMARY KEY, n int)
        """);
    promote(cluster.publisher("*.*", "--exclude-columns", "public.moods.secret"), "--force");
    assertThat(rescue().stdout()).contains("no row change", "no row is listed");

    old.execute(
        "UPDATE orders SET item = " + AWKWARD + ", doc = 'null' WHERE id = 1",
        "UPDATE orders SET id = 50000 WHERE id = 2",
        "UPDATE orders SET item = 'old ' || id WHERE id IN (3, 4, 5); DELETE FROM orders WHERE id = 6",
        "UPDATE orders SET doc = to_json(repeat('é', 40000)) WHERE id = 7",
        "INSERT INTO orders VALUES (20, 'passing'); DELETE FROM orders WHERE id = 20",
        "DELETE FROM tags WHERE ctid IN (SELECT ctid FROM tags WHERE tag = 'a' LIMIT 2); UPDATE tags SET tag = NULL WHERE tag = ''",
        "UPDATE moods SET note = 'y'; ALTER TABLE moods RENAME note TO remark; UPDATE moods SET remark = 'z'",
        "INSERT INTO emptied VALUES (2); TRUNCATE emptied; INSERT INTO emptied VALUES (3)",
        "INSERT INTO widened VALUES (1, 1); ALTER TABLE widened ADD extra int DEFAULT 5; UPDATE widened SET n = 2");
    standby.execute(
        "UPDATE orders SET item = 'new 3' WHERE id = 3; UPDATE orders SET item = 'old 4' WHERE id = 4; DELETE FROM orders WHERE id = 5");

    Command.Result summary = rescue();
    assertThat(summary.exitCode()).as("%s", summary).isZero();
    assertThat(summary.stdout())
        .contains(
            "public.orders: 1 inserted, 5 updated, 2 deleted (5 ready, 1 present, 2 changed)",
            "public.tags: 1 inserted, 0 updated, 3 deleted (4 ready)",
            "public.moods: 0 inserted, 1 updated, 0 deleted (1 ready)",
            "the column secret is excluded",
            "the old primary truncated it",
            "the new primary lacks the column extra integer");
    JsonNode json = Cluster.json(rescue("--json", "--tables", "public.widened"));
    assertThat(json.at("/tables/0/rows").toString())
        .isEqualTo(
            "[{\"op\":\"insert\",\"state\":\"doubtful\",\"copies\":1,\"old\":null,\"new\":{\"id\":\"1\",\"n\":\"2\",\"extra\":\"5\"}}]");

    standby.execute("ALTER TABLE widened ADD extra int DEFAULT 5");
    String script = rescue("--sql").stdout();
    assertThat(script)
        .contains("-- CHANGED: the new primary has no such row", "'new 3'", "-- TRUNCATED")
        .doesNotContain("hunter2", "\033");
    standby.execute("UPDATE tags SET tag = 'b' WHERE tag = ''");
    assertThat(psql(script).stderr()).contains("no rows");
    assertThat(standby.number("SELECT max(id) FROM orders")).isEqualTo(7);
    standby.execute("UPDATE tags SET tag = '' WHERE tag = 'b'");
    assertThat(psql(script).stderr()).isEmpty();

    for (String query :
        List.of("SELECT * FROM orders WHERE id NOT IN (3, 5)", "TABLE tags", "TABLE widened")) {
      assertThat(standby.query(query))
          .isNotEmpty()
          .containsExactlyInAnyOrderElementsOf(old.query(query));
    }
    assertThat(standby.query("SELECT item FROM orders WHERE id IN (3, 5)"))
        .containsExactly("new 3");
    assertThat(standby.value("SELECT note FROM moods")).isEqualTo("z");
    assertThat(standby.query("TABLE emptied")).containsExactlyInAnyOrder("1", "3");
    assertThat(standby.number("SELECT nextval('orders_id_seq')")).isGreaterThan(50_000);
    assertThat(
            standby.number("SELECT sum(changes) FROM pgwarren.log WHERE rel = 'widened'::regclass"))
        .isOne();
    assertThat(rescue().stdout()).contains("2 deleted (6 present, 2 changed)");
    assertThat(cluster.command("rescue", "--old", standby.url()).run().stderr())
        .contains("swap the two");
  }

  @Test
  void anOwnersCodeGetsNoMoreRightsAndGapsAreNamed() {
    old.execute(
        "CREATE TABLE t (id int PRIMARY KEY); CREATE TABLE muted (id int PRIMARY KEY); CREATE TABLE bulk (id int PRIMARY KEY)");
    promote(cluster.publisher("*.*"));
    String owner = Shared.replicaServer().createRole(Shared.uniqueName("owner")).name();
    standby.execute(
        """
        CREATE FUNCTION planted(int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN
          IF current_user <> '%1$s' THEN RAISE 'ran as %%', current_user; END IF;
          RETURN true;
        END $$;
        ALTER FUNCTION planted OWNER TO %1$s; ALTER TABLE t OWNER TO %1$s; SET ROLE %1$s;
        ALTER TABLE t ADD CHECK (planted(id)); RESET ROLE;
        GRANT CREATE ON SCHEMA public TO %1$s; SET ROLE %1$s; CREATE INDEX ON t (id) WHERE planted(1)
        """
            .formatted(owner));
    old.execute("INSERT INTO t VALUES (1)");
    assertThat(psql(rescue("--sql").stdout()).stderr()).isEmpty();
    assertThat(rescue().stdout()).contains("(1 present)");

    old.execute("INSERT INTO t VALUES (2)");
    standby.execute(
        """
        CREATE FUNCTION late() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
        CREATE CONSTRAINT TRIGGER late AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION late();
        ALTER TABLE t ENABLE ALWAYS TRIGGER late
        """);
    if (standby.number("SHOW server_version_num") < 180_000) {
      assertThat(psql(rescue("--sql").stdout()).stderr())
          .contains("a deferred trigger on public.t");
    }

    old.execute(
        "ALTER TABLE muted DISABLE TRIGGER USER; INSERT INTO muted VALUES (1); ALTER TABLE muted ENABLE TRIGGER USER",
        // What a statement leaves when it stops at a row limit.
        "SELECT pgwarren.append_record(0, 'bulk'::regclass, 0, NULL, NULL, NULL, 1)");
    Command.Result gaps = rescue();
    assertThat(gaps.exitCode()).isOne();
    assertThat(gaps.stdout())
        .containsPattern("public.bulk: .*\n  INCOMPLETE: a statement on it")
        .containsPattern("public.muted: .*\n  INCOMPLETE: ");

    cluster.report("forget", "--name", "standby", "--yes");
    Child publisher = cluster.publish();
    publisher.await(
        "the log to be freed",
        Duration.ofMinutes(1),
        () ->
            old.number("SELECT floor FROM pgwarren.installation")
                > standby.number("SELECT batch FROM pgwarren.position"));
    JsonNode freed = Cluster.json(rescue("--json"));
    assertThat(freed.path("complete").asBoolean(true)).isFalse();
    assertThat(freed.at("/gaps/0").asText()).contains("no longer reaches back");
  }

  @Test
  void aStrandedReplicaIsComparedAsItStandsAndARepairKeepsItsRows() {
    old.execute(
        "CREATE TABLE t (gone int, id int PRIMARY KEY, v text); ALTER TABLE t DROP gone; INSERT INTO t VALUES (1, 'a')");
    Child publisher = cluster.publish();
    Map<String, String> ahead =
        Map.of("ahead", rig.replica().url(), "file", "sqlite:" + rig.file("ahead.db", ""));
    ahead.forEach((name, url) -> Cluster.streaming(cluster.applier(name, url)));
    cluster.apply("standby", standby).terminate();
    old.execute("UPDATE t SET v = 'only here'; INSERT INTO t VALUES (2, NULL)");
    ahead.keySet().forEach(cluster::await);
    publisher.terminate();
    promoteStandby();
    Cluster now = cluster.on(standby);
    now.publish()
        .await(
            "both to be stranded",
            Duration.ofMinutes(1),
            () ->
                standby.number(
                        "SELECT count(*) FROM pgwarren.replica WHERE report ->> 'condition' = 'stranded'")
                    == 2);

    for (String name : ahead.keySet()) {
      Command.Result compared = now.command("verify", "--name", name).run();
      assertThat(compared.exitCode()).isOne();
      assertThat(compared.stdout()).contains("1 changed, 0 missing, 1 extra", "it is stranded");
      assertThat(now.command("verify", "--name", name, "--repair").run().stdout())
          .contains(
              "1 changed, 0 missing, 1 extra; repaired",
              "kept 2 rows that it deleted or overwrote");
      now.report("verify", "--name", name);
    }
  }

  @Test
  @Tag("soak")
  void theLogMayBeLargerThanTheHeap() {
    old.execute("CREATE TABLE t (id int PRIMARY KEY, v text)");
    promote(cluster.publisher("*.*"));
    old.execute(
        "INSERT INTO t SELECT n, repeat('x', 500) FROM generate_series(1, 200000) n",
        "UPDATE t SET v = 'y' WHERE id % 2 = 0");
    assertThat(
            cluster
                .on(standby)
                .command("rescue", "--old", old.url())
                .javaOpts("-Xmx48m")
                .run()
                .stdout())
        .contains("200,000 inserted, 0 updated, 0 deleted (200,000 ready)");
  }

  @ParameterizedTest
  @EnumSource
  @Tag("soak")
  void aReleasedPublishersLogIsReadAsItIs(Release release) {
    old.execute(
        "CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a'), (2, 'b')");
    promote(cluster.publisher("*.*").from(release));
    old.execute(
        "UPDATE t SET v = " + AWKWARD,
        "INSERT INTO t VALUES (3, NULL); DELETE FROM t WHERE id = 2");
    Command.Result script = rescue("--sql");
    assertThat(script.exitCode()).as("%s", script).isZero();
    assertThat(psql(script.stdout()).stderr()).isEmpty();
    Contents.of(old, standby).assertEqual();
  }

  private void promote(Launch publisher, String... flags) {
    Child publishing = publisher.start();
    cluster.apply("standby", standby).terminate();
    publishing.terminate();
    promoteStandby(flags);
  }

  private void promoteStandby(String... flags) {
    rig.pgwarren(
            "promote",
            "--name",
            "standby",
            "--replica",
            standby.url(),
            "--stream",
            cluster.stream(),
            "--yes")
        .args(flags)
        .start()
        .awaitSuccess(Duration.ofMinutes(1));
  }

  private Command.Result rescue(String... flags) {
    return cluster.on(standby).command("rescue", "--old", old.url()).args(flags).run();
  }

  private Command.Result psql(String script) {
    return rig.start(
            standby.client(
                "psql",
                "-X",
                "-v",
                "ON_ERROR_STOP=1",
                "-f",
                rig.file("rescue.sql", script).toString()))
        .awaitExit();
  }
}
