package dev.pgwarren.e2e.upgrade;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code verify} on servers whose {@code md5()} fails as in FIPS mode, and between releases. */
class FipsIT {
  private static final int ROWS = 2000;

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Db forNew = rig.replica();
  private final Db forOld = rig.replica();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void everyPairOfReleasesFindsAndRepairsRows() {
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t SELECT generate_series(1, %d), 0"
            .formatted(ROWS));
    Child old = cluster.publisher("*.*").from(Release.V0_1_0).start();
    Child oldApplier = cluster.applier("old", forOld).from(Release.V0_1_0).start();
    cluster.apply("new", forNew);
    oldApplier.awaitLog("is streaming");
    Launch repairNew = cluster.command("verify", "--name", "new", "--repair", "--json");

    assertThat(rowsSent(repairNew, forNew)).isLessThan(ROWS / 10);
    disableMd5(primary);
    assertThat(rowsSent(repairNew, forNew)).isEqualTo(ROWS);
    disableMd5(forNew);
    assertThat(rowsSent(repairNew, forNew)).isEqualTo(ROWS);

    old.terminate();
    cluster.publish();
    assertThat(rowsSent(repairNew, forNew)).isLessThan(ROWS / 10);
    Launch repairOld = cluster.command("verify", "--name", "old", "--repair", "--json");
    assertThat(rowsSent(repairOld, forOld)).isEqualTo(ROWS);
  }

  private long rowsSent(Launch repair, Db replica) {
    replica.execute("UPDATE t SET n = 1 WHERE id = 7; DELETE FROM t WHERE id = 8");
    JsonNode report = Cluster.json(repair.run());
    JsonNode table = report.at("/replicas/0/tables/0");
    assertThat(List.of("rows", "changed", "missing", "extra"))
        .as("%s", report)
        .map(figure -> table.path(figure).asInt())
        .containsExactly(ROWS, 1, 1, 0);
    assertThat(replica.query("TABLE t ORDER BY 1")).isEqualTo(primary.query("TABLE t ORDER BY 1"));
    return table.get("sent").asLong();
  }

  private static void disableMd5(Db db) {
    for (String type : List.of("text", "bytea")) {
      db.execute(
          """
          ALTER FUNCTION pg_catalog.md5(%1$s) RENAME TO hidden_md5;
          CREATE FUNCTION pg_catalog.md5(%1$s) RETURNS text IMMUTABLE LANGUAGE plpgsql
          AS $$ BEGIN RAISE SQLSTATE 'XX000' USING MESSAGE = 'could not compute MD5 hash: unsupported'; END $$
          """
              .formatted(type));
    }
  }
}
