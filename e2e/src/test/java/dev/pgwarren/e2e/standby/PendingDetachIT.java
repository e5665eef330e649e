package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An interrupted {@code DETACH PARTITION CONCURRENTLY} hides the partition from its parent. */
class PendingDetachIT {
  private static final String ROWS = "SELECT * FROM log ORDER BY 1";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theParentShowsTheSameRowsAsOnThePrimary() throws SQLException {
    PostgresServer server = rig.own(PostgresServer.builder().binaries(Binaries.V17).start());
    Db primary = server.createDatabase("app");
    Db replica = server.createDatabase("standby");
    Db late =
        rig.own(PostgresServer.builder().binaries(Binaries.V13).start()).createDatabase("late");
    primary.execute(
        """
        CREATE TABLE kinds (id int PRIMARY KEY); INSERT INTO kinds VALUES (1);
        CREATE TABLE log (day int PRIMARY KEY, kind int DEFAULT 1 REFERENCES kinds) PARTITION BY RANGE (day);
        CREATE TABLE log_1 PARTITION OF log FOR VALUES FROM (0) TO (10); CREATE TABLE log_2 PARTITION OF log FOR VALUES FROM (10) TO (20);
        CREATE INDEX ON log (kind); INSERT INTO log VALUES (1), (11);
        CREATE TRIGGER same BEFORE UPDATE ON log FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    cluster.apply("r", replica);
    try (Connection reader = primary.connect()) {
      reader.createStatement().execute("BEGIN; TABLE log");
      assertThatThrownBy(
              () ->
                  primary.execute(
                      "SET lock_timeout = '1s'",
                      "ALTER TABLE log DETACH PARTITION log_1 CONCURRENTLY"))
          .rootCause()
          .hasMessageContaining("lock timeout");
    }
    primary.execute("INSERT INTO log_1 VALUES (2); INSERT INTO log VALUES (12)");
    cluster.apply("late", late, "--objects", "tables");
    cluster.await("r");

    assertThat(primary.query(ROWS)).containsExactly("11|1", "12|1");
    assertThat(replica.query(ROWS)).isEqualTo(primary.query(ROWS));
    assertThat(late.query(ROWS)).isEqualTo(primary.query(ROWS));
    assertThat(
            replica.query(
                "SELECT object || problem FROM pgwarren.replica_object WHERE problem IS NOT NULL"))
        .isEmpty();

    primary.execute(
        "ALTER TABLE log DETACH PARTITION log_1 FINALIZE", "INSERT INTO log_1 VALUES (3)");
    cluster.await("r");
    cluster.await("late");
    for (Db db : List.of(replica, late)) {
      assertThat(db.query(ROWS)).isEqualTo(primary.query(ROWS));
      Contents.of(primary, db).assertEqual();
      Schemas.assertSame(primary, db, List.of("public"));
    }
  }
}
