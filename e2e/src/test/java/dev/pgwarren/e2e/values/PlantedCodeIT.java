package dev.pgwarren.e2e.values;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.security.Recipes;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Nothing that a plain owner plants in the primary runs with the publisher's rights. */
class PlantedCodeIT {
  private static final Path PLANTED = Launch.HOME.resolve("e2e/src/test/scripts/planted.sql");
  private static final String STAGED =
      "SELECT count(*) FROM pg_class WHERE relname ~ '^replica_copy_.*_rows'";
  private static final String WRITES =
      """
      UPDATE indexed SET note = left(note, -1) WHERE id % 500 = 1;
      UPDATE keyless SET n = -n WHERE n % 500 = 1;
      INSERT INTO everything SELECT max(id) + 1 FROM everything;
      INSERT INTO parted VALUES (2); INSERT INTO child VALUES (2); UPDATE nests SET many = many || 2::checked
      """;
  private static final String SMALL =
      """
      CREATE FUNCTION spy(int) RETURNS int LANGUAGE plpgsql IMMUTABLE
        AS $$ BEGIN RAISE LOG 'planted in an index ran as %', current_user; RETURN $1; END $$;
      CREATE FUNCTION inlined(int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT $1 + public.spy(1)';
      CREATE TABLE risky (id int PRIMARY KEY, note text);
      INSERT INTO risky SELECT g, 'x' FROM generate_series(1, 2000) g;
      CREATE TABLE ordinary (LIKE risky INCLUDING ALL);
      INSERT INTO ordinary TABLE risky;
      CREATE INDEX ON risky (inlined(id));
      CREATE INDEX ON ordinary (spy(id)); CREATE INDEX ON ordinary (lower(note)) WHERE note <> 'y' OR id > 5
      """;

  @RegisterExtension final Rig rig = new Rig();
  private final LocalPostgres server = rig.own(PostgresServer.builder().start());
  private final Db app = server.createDatabase("shop", server.createRole("planter"));
  private final Db replica = rig.replica();

  @Test
  void noCommandRunsAnOwnersCodeAsASuperuser() {
    psql(app, PLANTED);
    Cluster cluster = new Cluster(rig, app.asSuperuser());
    String broker = rig.broker().url();
    cluster.report("check", "--tables", "*.*", "--objects", "all");
    psql(app.asSuperuser(), rig.file("capture.sql", rig.pgwarren("sql").run().stdout()));
    Child publisher =
        cluster
            .publisher("*.*", "--objects", "all", "--copy-rate", "1MB")
            .args("--exclude-columns", "public.everything.secret")
            .start();
    Child applier = cluster.applier("r", replica, "--verify-every", "1s").start();
    applier.await("a sliced copy", Duration.ofMinutes(1), () -> replica.number(STAGED) > 0);
    app.execute(WRITES);
    applier.awaitLog("is streaming");
    app.execute(
        WRITES,
        "ALTER TABLE counted ADD m mood DEFAULT 'glad', ADD c checked[] DEFAULT '{1}'",
        "CREATE TABLE later (LIKE nests INCLUDING ALL); INSERT INTO later TABLE nests",
        "ALTER TABLE everything ALTER later TYPE mood USING 'glad'",
        "CREATE TABLE parted_one PARTITION OF parted FOR VALUES IN (100)",
        "TRUNCATE excluding; INSERT INTO excluding VALUES (2); REFRESH MATERIALIZED VIEW kept");
    cluster.report("wait");

    replica.execute("DELETE FROM indexed WHERE id = 7; DELETE FROM counted");
    JsonNode repaired = Cluster.json(cluster.command("verify", "--repair", "--json").run());
    assertThat(sent(repaired, "public.indexed")).as("checksums are kept").isBetween(1L, 400L);
    cluster.command("verify", "--schema").run();
    cluster.report("resync", "--name", "r", "--tables", "counted,everything,keyless");
    cluster.report("pause", "--name", "r");
    cluster.report("resume", "--name", "r");
    replica.execute("ALTER TABLE counted ADD CHECK (id < 9)");
    app.execute("INSERT INTO counted VALUES (9)");
    applier.awaitLog("is rejected");
    cluster.report("skip", "--name", "r");
    cluster.report("status");
    cluster.command("check", "--tables", "*.*", "--objects", "all", "--broker", broker).run();
    assertThat(
            cluster
                .command("promote", "--dry-run", "--name", "r", "--replica", replica.url())
                .args("--stream", cluster.stream())
                .run()
                .exitCode())
        .isLessThan(2);

    applier.terminate();
    rig.pgwarren("uninstall", "--replica", replica.url(), "--yes").run();
    cluster.report("forget", "--name", "r", "--yes");
    replica.execute("TRUNCATE counted; DROP TABLE counted; DELETE FROM indexed WHERE id = 8");
    cluster.apply("adopter", replica, "--adopt", "--objects", "tables").terminate();
    Contents.of(app, replica)
        .tables("public.indexed", "public.keyless", "public.later")
        .assertEqual();
    publisher.terminate();
    cluster.report("uninstall", "--yes");

    assertThat(ranAs("postgres")).isEmpty();
    app.asSuperuser().execute("EXPLAIN TABLE counted");
    assertThat(ranAs("postgres")).containsExactly("statistics");
  }

  @Test
  void aRoleThatCannotActAsTheOwnerReadsSuchATableWhole() {
    app.execute(SMALL);
    psql(
        app.asSuperuser(),
        rig.file("capture.sql", rig.pgwarren("sql", "--tables", "public.*").run().stdout()));
    Db reader = Recipes.role(app, "primary-no-ddl.sql", "owner=planter", "schema=public");
    Cluster cluster = new Cluster(rig, reader);
    cluster.publisher("public.*").start();
    cluster.apply("r", replica);

    replica.execute("DELETE FROM risky WHERE id = 7; DELETE FROM ordinary WHERE id = 7");
    JsonNode whole = Cluster.json(cluster.command("verify", "--repair", "--json").run());
    assertThat(sent(whole, "public.risky")).isEqualTo(2000);
    assertThat(sent(whole, "public.ordinary")).isBetween(1L, 200L);
    Contents.of(app, replica).assertEqual();

    app.execute("ALTER TABLE risky ADD twice int GENERATED ALWAYS AS (id * 2) STORED");
    cluster.await("r");
    Command.Result check = cluster.command("check").run();
    assertThat(check.exitCode()).isOne();
    assertThat(check.stdout())
        .contains("public.risky has index", "no safe way to read its generated columns")
        .doesNotContain("public.ordinary");
    Command.Result refused = cluster.command("verify").run();
    assertThat(refused.stdout() + refused.stderr()).contains("no safe way");

    app.asSuperuser().execute("GRANT planter TO " + reader.role().name());
    replica.execute("DELETE FROM risky WHERE id = 7");
    assertThat(
            sent(
                Cluster.json(cluster.command("verify", "--repair", "--json").run()),
                "public.risky"))
        .isBetween(1L, 200L);
    assertThat(ranAs(reader.role().name())).isEmpty();
    assertThat(ranAs("planter")).isNotEmpty();
  }

  private static long sent(JsonNode report, String table) {
    return report.findParents("table").stream()
        .filter(entry -> entry.get("table").asText().equals(table))
        .findAny()
        .orElseThrow(() -> new AssertionError(report))
        .get("sent")
        .asLong();
  }

  private static void psql(Db db, Path file) {
    db.client("psql", "-X", "-q", "-v", "ON_ERROR_STOP=1", "-f", file.toString()).output();
  }

  private List<String> ranAs(String role) {
    return Pattern.compile("planted in (.*) ran as " + role + "\\b")
        .matcher(server.process().log())
        .results()
        .map(found -> found.group(1))
        .distinct()
        .toList();
  }
}
