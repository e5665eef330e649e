package dev.pgwarren.e2e.operate;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class PauseIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.plainPrimary();
  private final Db replica = rig.plainReplica();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void aPauseOutlivesRestartsAndKeepsTheLogWithinItsLimit() {
    primary.execute("CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1)");
    Child publisher = cluster.publisher("t").forked().start();
    Child applier = Cluster.streaming(cluster.applier("r", replica).forked());

    long batch = cluster.report("pause", "--name", "r").get("batch").asLong();
    assertThat(replica.number("SELECT batch FROM pgwarren.position")).isEqualTo(batch);
    cluster.await("r");
    primary.execute("INSERT INTO t VALUES (2)");
    applier.kill();
    publisher.kill();
    publisher = cluster.publisher("t", "--max-log-size", "1MB").start();
    applier = cluster.applier("r", replica).start();
    applier.awaitLog("is paused at batch " + batch);

    Child waiting = cluster.command("wait").start();
    waiting.awaitLog("r is paused.*pgwarren resume --name r");
    Command.Result status = cluster.command("status", "--max-lag", "1h", "--json").run();
    assertThat(status.stderr()).contains("r is paused");
    JsonNode shown = Cluster.json(status).get("replicas").get(0);
    assertThat(shown.get("state").asText()).isEqualTo("paused");
    assertThat(shown.get("paused_at").asText()).startsWith("20");
    assertThat(shown.get("lag_changes").asLong()).isEqualTo(1);
    assertThat(cluster.command("verify", "--name", "r").run().toString()).contains("is paused");
    assertThat(replica.query("SELECT id FROM t")).containsExactly("1");

    assertThat(cluster.report("resume", "--name", "r").get("done").asBoolean()).isTrue();
    assertThat(waiting.awaitExit().exitCode()).isZero();
    Contents.of(primary, replica).assertEqual();
    assertThat(applier.log()).doesNotContain("copied");

    cluster.report("pause", "--name", "r");
    primary.execute("INSERT INTO t SELECT g, repeat('x', 500) FROM generate_series(3, 5000) g");
    publisher.awaitLog("no longer kept for replica r");
    publisher.await(
        "free the log", PATIENCE, () -> primary.number("SELECT pgwarren.log_size()") < 1 << 20);
    assertThat(cluster.command("status").run().stdout()).contains("expired", "paused since");
    assertThat(replica.number("SELECT count(*) FROM t")).isEqualTo(2);
    cluster.report("resume", "--name", "r");
    assertThat(Contents.of(primary, replica).awaitEqual()).isEqualTo(5000);
  }

  @Test
  void aReleasedApplierCannotBePausedAndCannotBreakAPause() {
    primary.execute("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
    Child publisher = cluster.publisher("t").start();
    Child applier = Cluster.streaming(cluster.applier("r", replica).from(Release.V0_1_0));
    assertThat(cluster.command("pause", "--name", "r").run().stderr()).contains("too old to pause");

    applier.terminate();
    assertThat(cluster.report("pause", "--name", "r").get("done").asBoolean()).isFalse();
    primary.execute("INSERT INTO t VALUES (2)");
    applier = cluster.applier("r", replica).from(Release.V0_1_0).start();
    publisher.awaitLog("not answering replica r");
    applier.awaitLog("waiting for a publisher");
    assertThat(replica.query("TABLE t")).containsExactly("1");

    cluster.report("resume", "--name", "r");
    assertThat(Contents.of(primary, replica).awaitEqual()).isEqualTo(2);
  }
}
