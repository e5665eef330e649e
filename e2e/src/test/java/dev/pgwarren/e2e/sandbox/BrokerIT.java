package dev.pgwarren.e2e.sandbox;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.broker.EmbeddedBroker;
import dev.pgwarren.sandbox.broker.RabbitCluster;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.TlsFiles;
import java.util.Map;
import org.junit.jupiter.api.Test;

class BrokerIT {
  @Test
  void embeddedBrokerCarriesAConfirmedMessageThroughACappedQueue() throws Exception {
    try (Broker broker = EmbeddedBroker.start();
        Connection connection = broker.connect()) {
      Channel channel = connection.createChannel();
      channel.queueDeclare("q", false, true, false, Map.of("x-max-length-bytes", 1000));
      send(channel);
      assertThat(channel.basicGet("q", true).getBody()).asString(UTF_8).isEqualTo("hello");
    }
  }

  @Test
  void nodeKeepsItsDiskOnRestartAndLosesItOnRestartEmpty() throws Exception {
    try (RabbitNode node = RabbitNode.builder().tls(TlsFiles.generate("DNS:localhost")).start()) {
      assertThat(Ports.answers(node.tlsPort())).isTrue();
      try (Connection connection = node.connect()) {
        connection.createChannel().queueDeclare("durable", true, false, false, Map.of());
      }
      node.restart();
      assertThat(node.ctl("list_queues", "name")).contains("durable");
      node.restartEmpty();
      try (Connection connection = node.connect()) {
        assertThatThrownBy(() -> connection.createChannel().queueDeclarePassive("durable"))
            .rootCause()
            .hasMessageContaining("NOT_FOUND");
      }
    }
  }

  @Test
  void clusterCarriesAMessageBetweenNodesAfterLosingOne() throws Exception {
    try (RabbitCluster cluster = RabbitNode.builder().startCluster(3);
        Connection receiver = cluster.node(1).connect();
        Connection sender = cluster.node(2).connect()) {
      Channel channel = receiver.createChannel();
      channel.queueDeclare("q", false, true, false, Map.of());
      cluster.node(0).kill();
      send(sender.createChannel());
      assertThat(channel.basicGet("q", true).getBody()).asString(UTF_8).isEqualTo("hello");
    }
  }

  private static void send(Channel channel) throws Exception {
    channel.confirmSelect();
    channel.basicPublish("", "q", null, "hello".getBytes(UTF_8));
    channel.waitForConfirmsOrDie(30_000);
  }
}
