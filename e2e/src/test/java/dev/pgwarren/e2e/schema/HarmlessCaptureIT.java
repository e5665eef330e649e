package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Neither capture nor the event trigger fails what an application does. */
class HarmlessCaptureIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void writesAndDdlGoThrough() throws SQLException {
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY, secret text); CREATE TABLE u (id int)");
    Cluster cluster = new Cluster(rig, primary);
    Child publisher =
        cluster.publisher("*.*", "--exclude-columns", "public.t.secret").forked().start();
    cluster.apply("r", replica);
    Progress progress = rig.own(new Progress(primary));
    String routes = "routes:\n  - {table: public.u, body: change, exchange: amq.topic, key: u}\n";
    Child relay =
        rig.pgwarren(
                "relay",
                "-c",
                rig.file("relay.yaml", routes).toString(),
                "--primary",
                primary.url(),
                "--broker",
                rig.broker().url())
            .forked()
            .start();
    relay.await(
        "watch u",
        Duration.ofMinutes(1),
        () -> primary.number("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'u'::regclass") > 2);

    String clerk = Shared.primaryServer().createRole(Shared.uniqueName("clerk")).name();
    Script.run(
        primary,
        """
        INSERT INTO t VALUES (1, 's'); INSERT INTO u VALUES (1);
        CREATE EXTENSION hstore; INSERT INTO t VALUES (0, 's'); DROP EXTENSION hstore;
        INSERT INTO t VALUES (2, 's'); UPDATE u SET id = 2;
        CREATE TEMP TABLE scratch AS SELECT 1 AS id; ALTER TABLE scratch ADD v text; DROP TABLE scratch;
        CREATE MATERIALIZED VIEW summary AS TABLE u; REFRESH MATERIALIZED VIEW summary; DROP MATERIALIZED VIEW summary;
        CREATE SCHEMA brief CREATE TABLE a (id serial) CREATE TABLE b (id int); INSERT INTO brief.a DEFAULT VALUES;
        CREATE SCHEMA theirs AUTHORIZATION %1$s; SET ROLE %1$s;
        CREATE TABLE theirs.own (id int PRIMARY KEY); INSERT INTO theirs.own VALUES (1); ALTER TABLE theirs.own ADD v text;
        RESET ROLE;
        BEGIN; CREATE TABLE undone (id int); INSERT INTO undone VALUES (1); ROLLBACK;
        BEGIN; CREATE TABLE passing (id int); INSERT INTO passing VALUES (1); DROP TABLE passing; COMMIT;
        ALTER TABLE t DROP secret; INSERT INTO t VALUES (3);
        """
            .formatted(clerk));
    progress.await("r");
    primary.execute("DROP SCHEMA brief CASCADE");

    // They touch no common table, so only capture could make one of them fail.
    try (Connection first = primary.connect();
        Connection second = primary.connect()) {
      first
          .createStatement()
          .execute(
              "BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO t VALUES (4); CREATE TABLE one (id int)");
      second
          .createStatement()
          .execute(
              "BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO u VALUES (4); CREATE TABLE two (id int)");
      first.createStatement().execute("INSERT INTO one VALUES (1); ALTER TABLE one ADD v text");
      second
          .createStatement()
          .execute("INSERT INTO two VALUES (1); ALTER TABLE two ADD v text; COMMIT");
      first.createStatement().execute("COMMIT");
    }
    progress.await("r");
    Contents.of(primary, replica).assertEqual();
    Schemas.assertSame(primary, replica, List.of("public", "brief", "theirs"));

    // By force, capture can be broken. The replica then stops, and the application does not.
    primary.execute(
        "CREATE OR REPLACE FUNCTION pgwarren.visible_columns(rel oid, arguments text[], INOUT names text, OUT literal text)"
            + " LANGUAGE sql AS $$ SELECT names, '(r.id / 0)::text' $$",
        "UPDATE t SET id = 5 WHERE id = 4",
        "CREATE TABLE last (id int)");
    progress.awaitStop("r", "key (id)=(5)");
    publisher.kill();
    relay.kill();
    primary.execute(
        "DROP SCHEMA pgwarren CASCADE", "INSERT INTO t VALUES (6); ALTER TABLE t ADD v text");
    assertThat(primary.number("SELECT count(*) FROM t")).isEqualTo(6);
  }
}
