package dev.pgwarren.e2e.faults;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Channel;
import dev.pgwarren.common.rabbitmq.Topology;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.broker.RabbitCluster;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The broker only carries changes, so whatever happens to it, they are sent again from the log. */
class BrokerFaultsIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Db replica = rig.replica();
  private final Bank bank = new Bank(rig, primary);

  @Test
  void aRestartAWipeAndAnAlarmAreOutlived() {
    RabbitNode broker = rig.own(RabbitNode.builder().start());
    Cluster cluster = new Cluster(rig, primary, broker.url(), "shop");
    broker.stop();
    Child publisher = cluster.publisher("*.*").start();
    Child applier = cluster.applier("standby", replica).start();
    publisher.awaitLog("cannot reach the broker.*retrying");
    applier.awaitLog("cannot reach the broker.*retrying");
    broker.restart();
    applier.awaitLog("is streaming");

    broker.restartEmpty();
    bank.awaitFlow(replica);

    broker.memoryAlarm(true);
    publisher.awaitLog("the broker has paused publishing");
    bank.writeLargeBatch();
    bank.awaitWrites(20);
    broker.memoryAlarm(false);
    bank.awaitFlow(replica);

    broker.restart();
    bank.awaitFlow(replica);
    bank.assertEndsEqual(replica);
    assertThat(Logs.copied(applier)).hasSize(4);
  }

  @Test
  void lostAndBadMessagesAreHealedByReplay() throws IOException, SQLException, TimeoutException {
    rig.broker().needRabbitMq();
    Cluster cluster = new Cluster(rig, primary);
    Topology topology = new Topology(cluster.stream());
    Child publisher = cluster.publish();
    Child applier = cluster.apply("standby", replica, "--max-queue-size", "1MB");
    Channel channel = rig.own(rig.broker().connect()).createChannel();

    // An applier that waits takes 64 messages. The rest pile up, and the queue drops the oldest.
    try (OpenTransaction lock =
        new OpenTransaction(replica, "LOCK pgbench_tellers IN SHARE MODE")) {
      OpenTransaction.awaitBlocked(replica, Duration.ZERO);
      awaitBatches(80);
      bank.writeLargeBatch();
      bank.writeLargeBatch();
      awaitBatches(10);
      lock.commit();
    }
    bank.awaitFlow(replica);

    byte[] foreign =
        new Envelope("another", new Message.Heartbeat(new Position("another", 1 << 30, "token")))
            .encode();
    byte[] damaged = foreign.clone();
    damaged[damaged.length / 2] ^= 1;
    for (byte[] body :
        List.of("not JSON".getBytes(UTF_8), damaged, foreign, "{\"format\":99}".getBytes(UTF_8))) {
      channel.basicPublish(topology.liveExchange(), "", null, body);
      channel.basicPublish(topology.controlExchange(), "standby.0", null, body);
    }
    for (String refusal : List.of("malformed, 2", "foreign, 1", "newer_format, 1")) {
      applier.awaitLog("refused a message \\(" + refusal + " so far");
    }
    publisher.awaitLog("refused a message \\(newer_format");
    bank.awaitFlow(replica);

    String detour = topology.liveExchange() + ".detour";
    channel.exchangeDeclare(detour, "fanout");
    channel.exchangeBind(topology.controlExchange(), detour, "");
    channel.basicPublish(detour, "standby.0", null, foreign);
    channel.basicPublish(detour, "standby.0", null, foreign);
    publisher.awaitLog("not published to the control exchange itself");

    // Each takes its bindings along, which the process that only listens is never told.
    for (String exchange : List.of(topology.liveExchange(), topology.controlExchange())) {
      channel.exchangeDelete(exchange);
      bank.awaitWrites(10);
      bank.awaitFlow(replica);
    }

    bank.assertEndsEqual(replica);
    assertThat(Logs.copied(applier)).hasSize(4);
  }

  @Test
  void oneNodeOfThreeCanBeLost() {
    RabbitCluster nodes = rig.own(RabbitNode.builder().startCluster(3));
    Cluster cluster = new Cluster(rig, primary, String.join(",", nodes.urls()), "shop");
    Child publisher = cluster.publish();
    Child applier = cluster.apply("standby", replica);

    // Both are connected to the first node of the list.
    nodes.node(0).kill();
    bank.awaitWrites(10);
    bank.awaitFlow(replica);

    bank.assertEndsEqual(replica);
    assertThat(Logs.count(publisher, "publishing stream")).isGreaterThanOrEqualTo(2);
    assertThat(Logs.copied(applier)).hasSize(4);
  }

  private void awaitBatches(int count) {
    String newest = "SELECT max(number) FROM pgwarren.batch";
    long goal = primary.number(newest) + count;
    Bank.await("batch " + goal, () -> primary.number(newest) >= goal);
  }
}
