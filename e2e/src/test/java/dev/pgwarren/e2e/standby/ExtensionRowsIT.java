package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The rows that users put in an extension's own tables. */
class ExtensionRowsIT {
  private static final String SYSTEM =
      "INSERT INTO spatial_ref_sys SELECT %d, 'it''s \"ours\", \\', 1, srtext, proj4text FROM spatial_ref_sys WHERE srid = 4326;";
  // What pg_extension_config_dump does, which only an extension's script may call.
  private static final String DUMP_SEQUENCE =
      """
      UPDATE pg_extension SET extconfig = extconfig || 'topology.topology_id_seq'::regclass::oid, extcondition = extcondition || ''::text
      WHERE extname = 'postgis_topology'
      """;
  private static final List<String> CONTENTS =
      List.of(
          "SELECT count(*), sum(hashtext(s::text)) FROM spatial_ref_sys s",
          "TABLE topology.topology",
          "SELECT last_value, is_called FROM topology.topology_id_seq",
          "SELECT * FROM places ORDER BY id");

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theyArriveBeforeWhatNeedsThemOrTheStandbyIsNotReady() {
    PostgresServer server = rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start());
    Db primary = server.createDatabase("app");
    Db standby = server.createDatabase("standby");
    primary.execute(
        "CREATE EXTENSION postgis; CREATE EXTENSION postgis_topology",
        SYSTEM.formatted(990000) + SYSTEM.formatted(990001),
        """
        CREATE TABLE places (id int PRIMARY KEY, fixed geography(Point, 990000), free geography);
        INSERT INTO places VALUES (1, 'SRID=990000;POINT(1 2)')
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    cluster.applier("r", standby).start().awaitLog("is streaming|ERROR|error");
    assertSame(cluster, standby);
    standby.execute(DUMP_SEQUENCE);
    primary.execute(DUMP_SEQUENCE);

    primary.execute(
        """
        UPDATE spatial_ref_sys SET auth_name = NULL WHERE srid = 990000; DELETE FROM spatial_ref_sys WHERE srid = 990001;
        INSERT INTO topology.topology (name, srid, precision) VALUES ('roads', 990000, 0)
        """);
    assertSame(cluster, standby);
    primary.execute(
        SYSTEM.formatted(990002) + "INSERT INTO places VALUES (2, NULL, 'SRID=990002;POINT(3 4)')");
    assertSame(cluster, standby);

    Launch dryRun =
        cluster
            .command("promote", "--name", "r", "--replica", standby.url(), "--dry-run")
            .args("--stream", cluster.stream());
    Command.Result ready = dryRun.run();
    assertThat(ready.exitCode()).as("%s", ready).isZero();
    standby.execute("ALTER TABLE spatial_ref_sys ADD CONSTRAINT picky CHECK (srid <> 990003)");
    primary.execute(
        SYSTEM.formatted(990003),
        "INSERT INTO topology.topology (name, srid, precision) SELECT repeat('x', 1000) || g, 0, 0 FROM generate_series(1, 5000) g");
    cluster.await("r");
    Command.Result unready = dryRun.run();
    assertThat(unready.exitCode()).isOne();
    assertThat(unready.stdout())
        .contains("contents of public.spatial_ref_sys: differs in rows", "picky")
        .contains("contents of topology.topology: left out");
  }

  private static void assertSame(Cluster cluster, Db standby) {
    cluster.await("r");
    for (String query : CONTENTS) {
      assertThat(standby.query(query)).as(query).isEqualTo(cluster.primary().query(query));
    }
  }
}
