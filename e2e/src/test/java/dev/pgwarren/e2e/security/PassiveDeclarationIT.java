package dev.pgwarren.e2e.security;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Confined users work where a passive declaration needs the configure permission. */
class PassiveDeclarationIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aConfinedApplierIsCheckedAndStartsBeforeItsPublisher() throws Exception {
    String stream = Shared.uniqueName("stream");
    String confined =
        rig.own(new StrictDeclarations(rig.broker())).via(Recipes.brokerUser(rig, stream, "a"));
    ConnectionFactory factory = new ConnectionFactory();
    factory.setUri(confined);
    try (Connection connection = factory.newConnection()) {
      assertThatThrownBy(
              () -> connection.createChannel().exchangeDeclarePassive("pgwarren." + stream))
          .hasStackTraceContaining("ACCESS_REFUSED");
    }
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
    Launch check =
        rig.pgwarren("check", "--name", "a", "--replica", replica.url(), "--json")
            .args("--broker", confined, "--stream", stream);
    Child applier = new Cluster(rig, primary, confined, stream).applier("a", replica).start();

    assertThat(passed(check)).contains("no_exchange");
    applier.awaitLog("has no exchange|ACCESS_REFUSED");
    assertThat(applier.log()).doesNotContain("ACCESS_REFUSED");

    new Cluster(rig, primary, rig.broker().url(), stream).publish();
    applier.awaitLog("is streaming");
    primary.execute("INSERT INTO t VALUES (2)");
    Contents.of(primary, replica).awaitEqual();
    assertThat(passed(check)).doesNotContain("no_exchange");
  }

  @Test
  void aRelayNeedsOnlyToWriteToItsExchange() throws Exception {
    String user = Shared.uniqueName("user");
    rig.broker().ctl("add_user", user, Broker.PASSWORD);
    rig.broker().ctl("set_permissions", user, "^$", "^amq.fanout$", "^$");
    String confined =
        rig.own(new StrictDeclarations(rig.broker()))
            .via(rig.broker().url().replace("//" + Broker.USER + ":", "//" + user + ":"));
    Channel channel = rig.own(rig.broker().connect()).createChannel();
    String queue = channel.queueDeclare().getQueue();
    channel.queueBind(queue, "amq.fanout", "");
    Db primary = rig.primary();
    String config =
        "broker: %s\nprimary: {url: '%s'}\nroutes: [{listen: news, exchange: amq.fanout}]\n"
            .formatted(confined, primary.url());

    rig.pgwarren("relay", "-c", rig.file("relay.yaml", config).toString())
        .start()
        .awaitLog("relay is ready", Duration.ofMinutes(1));
    primary.execute("NOTIFY news, 'hello'");

    await().atMost(Duration.ofMinutes(1)).until(() -> channel.messageCount(queue) == 1);
  }

  private static String passed(Launch check) {
    Command.Result result = check.run();
    assertThat(result.exitCode()).as("%s", result).isZero();
    return result.stdout();
  }
}
