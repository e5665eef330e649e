package dev.pgwarren.e2e.watch;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An old primary comes back after an unplanned promotion, and no replica has moved over. */
class TwoPrimariesIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void bothSaySoAndTheOldOneFeedsNobody() throws Exception {
    Cluster old = new Cluster(rig, rig.primary());
    Db primary = old.primary();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
    Db standby = rig.replica();
    Db stranded = rig.replica();
    Child first = Cluster.publishing(old.publisher("*.*").forked());
    old.apply("standby", standby);
    old.apply("stranded", stranded).terminate();
    primary.execute("INSERT INTO t VALUES (2)");
    old.await("standby");
    first.kill();
    rig.pgwarren("promote", "--name", "standby", "--replica", standby.url())
        .args("--stream", old.stream(), "--yes")
        .start()
        .awaitSuccess(Duration.ofMinutes(1));
    Cluster now = old.on(standby);
    Endpoint newHttp = new Endpoint();
    Child promoted = now.publisher("*.*", newHttp.flag()).start();
    Child applier = now.applier("stranded", stranded).start();
    applier.awaitLog("verify --repair --name stranded");
    primary.execute("INSERT INTO t VALUES (3)");

    Endpoint oldHttp = new Endpoint();
    Child returned = old.publisher("*.*", oldHttp.flag(), "--max-log-size", "1MB").start();
    returned.awaitLog("ERROR two_primaries: .*" + standby.name() + " was promoted");
    promoted.awaitLog("ERROR two_primaries: the earlier primary .*" + primary.name());
    primary.execute("INSERT INTO t SELECT generate_series(100, 200000)");
    for (Map.Entry<Cluster, Endpoint> side : Map.of(old, oldHttp, now, newHttp).entrySet()) {
      Command.Result status = side.getKey().command("status", "--max-lag", "1h", "--json").run();
      assertThat(Cluster.json(status).path("two_primaries").asText()).contains("both take writes");
      assertThat(status.exitCode()).isEqualTo(1);
      assertThat(side.getValue().get("/health").statusCode()).isEqualTo(503);
      assertThat(side.getValue().body("/health")).contains("two_primaries");
      assertThat(side.getValue().body("/metrics")).contains("pgwarren_two_primaries 1");
    }
    assertThat(old.command("wait").run().stderr()).contains("two_primaries");

    returned.terminate();
    promoted.awaitLog("two_primaries: no longer so");
    assertThat(newHttp.get("/health").statusCode()).isEqualTo(200);

    // It remembers, with nobody left to tell it.
    promoted.terminate();
    old.publish().awaitLog("not feeding replica stranded");
    assertThat(old.command("status").run().stdout()).contains("two_primaries");
    assertThat(stranded.query("TABLE t")).containsExactly("1");
    assertThat(primary.number("SELECT sum(changes) FROM pgwarren.log")).isGreaterThan(199_901);
  }
}
