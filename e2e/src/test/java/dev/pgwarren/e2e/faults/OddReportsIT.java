package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Channel;
import dev.pgwarren.common.rabbitmq.Topology;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A replica says something that the primary cannot store. */
class OddReportsIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void itIsSpelledOutAndEndsNoProcess() throws Exception {
    PostgresServer server = Shared.primaryServer();
    Db primary =
        server.createDatabase(Shared.uniqueName("latin"), PostgresServer.SUPERUSER, "LATIN1");
    rig.own(() -> server.dropDatabase(primary.name()));
    primary.execute("CREATE TABLE t (id text PRIMARY KEY)");
    Db replica = rig.replica();
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    cluster.apply("r", replica);
    Progress progress = rig.own(new Progress(primary));

    replica.execute(
        "INSERT INTO t VALUES ('中'); ALTER TABLE t ADD CONSTRAINT 年龄 CHECK (id <> 'no')");
    assertThat(cluster.command("verify").run().stdout()).contains("(id)=(<U+4E2D>)");
    primary.execute("INSERT INTO t VALUES ('no')");
    progress.awaitStop("r", "<U+5E74><U+9F84>");

    Channel channel = rig.own(rig.broker().connect()).createChannel();
    report(channel, cluster, "nameless", "i\0d", "");
    report(channel, cluster, "odd", "id", "a\0b \\u0000 é");
    progress.awaitStop("odd", "a<U+0000>b \\u0000 é");
    assertThat(cluster.report("status").get("replicas")).hasSize(2);
    assertThat(publisher.log()).contains("refused a message (malformed");
  }

  private static void report(
      Channel channel, Cluster cluster, String name, String identity, String reason)
      throws IOException {
    Report report =
        new Report(
            Report.State.STOPPED, "schema_change_needed", reason, null, Map.of(), 0L, null, null);
    Message status = new Message.Status(identity, null, 0, null, report);
    channel.basicPublish(
        new Topology(cluster.stream()).controlExchange(),
        name + ".1",
        Topology.JSON,
        new Envelope("", status, ByteBuffer.allocate(0)).encode());
  }
}
