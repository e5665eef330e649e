package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A replica may stand still for longer than the broker waits for an acknowledgement. */
class SlowReplicaIT {
  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.primary();
  private final Db replica = rig.replica();

  @Test
  void theConsumerTimeoutEndsNoCopyAndNoApplier()
      throws IOException, SQLException, TimeoutException {
    RabbitNode broker = rig.own(RabbitNode.builder().config("consumer_timeout = 2500").start());
    broker.ctl("eval", "application:set_env(rabbit, channel_tick_interval, 200).");
    Connection connection = rig.own(broker.connect());
    String table = "CREATE TABLE t (id serial PRIMARY KEY)";
    primary.execute(table, "INSERT INTO t DEFAULT VALUES");
    replica.execute(table);
    Cluster cluster = new Cluster(rig, primary, broker.url(), "shop");
    Child publisher = cluster.publish();

    Child applier;
    try (OpenTransaction lock = new OpenTransaction(replica, "LOCK t IN SHARE MODE")) {
      applier = cluster.applier("standby", replica).forked().start();
      OpenTransaction.awaitBlocked(replica, Duration.ZERO);
      writeUntilTheTimeoutStrikes(connection);
      lock.commit();
    }
    Contents.of(primary, replica).awaitEqual();
    publisher.terminate();
    writeUntilTheTimeoutStrikes(connection);
    cluster.publish();
    Contents.of(primary, replica).awaitEqual();
    assertThat(applier.log()).doesNotContain("retrying").containsOnlyOnce("copying 1 table");

    // A frozen process can acknowledge nothing, and connects again.
    applier.signal("STOP");
    writeUntilTheTimeoutStrikes(connection);
    applier.signal("CONT");
    applier.awaitLog("acknowledgement.*timed out.*retrying");
    primary.execute("INSERT INTO t DEFAULT VALUES");
    Contents.of(primary, replica).awaitEqual();
    assertThat(Logs.copied(applier)).hasSize(1);
  }

  // A consumer that never acknowledges shows when. Its message is later than the first few writes.
  private void writeUntilTheTimeoutStrikes(Connection connection) throws IOException {
    Channel witness = connection.createChannel();
    String queue = witness.queueDeclare().getQueue();
    witness.basicConsume(queue, false, (tag, delivery) -> {}, tag -> {});
    long fifth = primary.number("SELECT max(id) + 5 FROM t");
    Bank.await(
        "the broker closes the channel",
        () -> {
          if (primary.number("INSERT INTO t DEFAULT VALUES RETURNING id") == fifth) {
            witness.basicPublish("", queue, null, new byte[0]);
          }
          return !witness.isOpen();
        });
  }
}
