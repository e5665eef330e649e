package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.SoftAssertions.assertSoftly;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The distribution's server is the newest minor release, whose catalogs may hold more. */
class PackagedServerIT {
  private static final String SETTINGS =
      "SELECT pgwarren.table_facts('items'::regclass) #>> '{columns,2,settings}'";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theVersionThatTheServerKeepsInAColumnsOptionsIsNoSetting() {
    PostgresServer server = rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start());
    Db primary = server.createDatabase("app");
    Db standby = server.createDatabase("standby");
    primary.execute(
        """
        CREATE TABLE items (id int PRIMARY KEY, note text);
        INSERT INTO items SELECT g, repeat(md5(g::text), 3) FROM generate_series(1, 60000) g;
        CREATE TABLE tuned (a int, b int); ALTER TABLE tuned ALTER a SET (n_distinct = 5);
        ANALYZE
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    cluster.apply("standby", standby);
    String settings = primary.value(SETTINGS);
    primary.execute("ALTER TABLE items ALTER note TYPE text");
    cluster.await("standby");

    Contents.of(primary, standby).assertEqual();
    Dumps.assertSame(primary, standby);
    assertSoftly(
        softly -> {
          softly
              .assertThat(
                  standby.query(
                      "SELECT object FROM pgwarren.replica_object WHERE problem IS NOT NULL"))
              .as("what the standby lacks")
              .isEmpty();
          softly
              .assertThat(standby.number("SELECT count(DISTINCT xmin::text) FROM items"))
              .as("the slices, which were written only once")
              .isGreaterThan(1);
          softly.assertThat(primary.value(SETTINGS)).as("the settings").isEqualTo(settings);
        });
  }
}
