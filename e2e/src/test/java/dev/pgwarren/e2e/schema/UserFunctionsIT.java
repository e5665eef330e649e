package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The application's functions run on the replica as they do on the primary, and no others do. */
class UserFunctionsIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void checksOfAPreparedReplicaPassThePrimarysRowsAndBindOtherWriters() {
    String schema =
        """
        CREATE TABLE sale (id int PRIMARY KEY);
        CREATE FUNCTION sold(n int) RETURNS boolean LANGUAGE sql AS 'SELECT n IN (SELECT id FROM sale)';
        CREATE DOMAIN sold_id AS int CHECK (sold(VALUE));
        CREATE TABLE line (a sold_id, b int CHECK (sold(b)) CHECK (b > 0)) PARTITION BY LIST (b);
        CREATE TABLE line_rest PARTITION OF line DEFAULT;
        """;
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute(
        schema, "INSERT INTO sale VALUES (1); INSERT INTO line VALUES (1, 1); DELETE FROM sale");
    replica.execute(schema);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    cluster.apply("a", replica);
    primary.execute(
        "INSERT INTO sale VALUES (2), (3); INSERT INTO line VALUES (2, 2); DELETE FROM sale WHERE id = 2");
    cluster.await("a");
    Contents.of(primary, replica).assertEqual();
    assertThat(
            replica.query(
                "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'line'::regclass"))
        .hasSize(2)
        .contains("CHECK ((b > 0))");

    cluster.report(
        "promote",
        "--name",
        "a",
        "--replica",
        replica.url(),
        "--stream",
        cluster.stream(),
        "--yes");
    assertThat(replica.value("SELECT proconfig FROM pg_proc WHERE proname = 'sold'"))
        .isEqualTo("NULL");
    Db app = replica.as(Shared.replicaServer().createRole(Shared.uniqueName("app")));
    replica.execute("GRANT ALL ON sale, line TO " + app.role().name());
    app.execute("INSERT INTO line VALUES (3, 3)");
    for (String sql : List.of("INSERT INTO line VALUES (9, 3)", "INSERT INTO line VALUES (3, 9)")) {
      assertThatThrownBy(() -> app.execute(sql))
          .hasStackTraceContaining("violates check constraint");
    }
    assertThatThrownBy(
            () -> app.execute("SET pgwarren.applier = on; INSERT INTO line VALUES (3, 3)"))
        .hasStackTraceContaining("violates check constraint");
  }

  @Test
  void releasedApplierIgnoresWhatItCannotCreate() {
    String schema =
        """
        CREATE TEXT SEARCH CONFIGURATION prose (COPY = simple);
        CREATE TYPE size AS ENUM ('small');
        CREATE FUNCTION sized(t text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN t::size; END';
        CREATE TABLE page (body text DEFAULT sized('small'), words tsvector GENERATED ALWAYS AS (to_tsvector('prose', body)) STORED)
        """;
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute(schema);
    replica.execute(schema);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    Child applier =
        Cluster.streaming(cluster.applier("a", replica, "--schema", "manual").from(Release.V0_1_0));
    primary.execute(
        "ALTER TEXT SEARCH CONFIGURATION prose DROP MAPPING FOR uint; INSERT INTO page DEFAULT VALUES");
    cluster.await("a");
    Contents.of(primary, replica).assertEqual();
    assertThat(applier.log()).doesNotContain("TEXT SEARCH");
  }

  // On 13 every role may create objects in public.
  @Test
  void anotherRolesFunctionOfTheSameNameIsNeverRun() {
    PostgresServer server = rig.own(PostgresServer.builder().binaries(Binaries.V13).start());
    Role other = server.createRole("other");
    Db primary = server.createDatabase("source");
    Db replica = server.createDatabase("target");
    primary.execute(
        """
        CREATE FUNCTION squeeze(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT replace(t, '' '', '''')';
        CREATE FUNCTION search_key(t varchar) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT squeeze(lower(t))';
        CREATE TABLE customer (id int PRIMARY KEY, name varchar, key text GENERATED ALWAYS AS (search_key(name)) STORED);
        CREATE INDEX ON customer (search_key(name));
        INSERT INTO customer VALUES (1, 'Corner Shop')
        """);
    String lookAlike =
        "CREATE FUNCTION lower(varchar) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT ''other'''";
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    cluster.apply("a", replica);
    replica.as(other).execute(lookAlike);
    primary.execute("INSERT INTO customer VALUES (2, 'Main Depot')");
    cluster.await("a");
    cluster.report("verify");

    primary.as(other).execute(lookAlike);
    Db late = server.createDatabase("late");
    Child applier = cluster.apply("b", late);
    cluster.await("a");
    for (Db db : List.of(replica, late)) {
      assertThat(db.query("SELECT key FROM customer ORDER BY id"))
          .containsExactly("cornershop", "maindepot");
    }
    assertThat(
            late.query(
                "SELECT proname FROM pg_proc WHERE pronamespace = 'public'::regnamespace AND proname = 'lower'"))
        .isEmpty();
    assertThat(applier.log()).doesNotContain("going on without");
  }
}
