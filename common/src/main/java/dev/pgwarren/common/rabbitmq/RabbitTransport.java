package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ShutdownSignalException;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.transport.ApplierEnd;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/**
 * Each end has two connections. An alarm blocks one that publishes, so queues are read on the
 * other.
 */
public record RabbitTransport(Broker broker) implements Transport {
  /** The header in which an applier names its {@link Encoding}. Release 0.1.0 sends none. */
  static final String ACCEPT = "pgwarren-accept";

  @Override
  public PublisherEnd publisher(String stream, Health health, Scope scope)
      throws IOException, TimeoutException {
    Connection sending = scope.add(broker.open("pgwarren publisher " + stream));
    Connection receiving = scope.add(broker.open("pgwarren control " + stream));
    scope.onClose(() -> health.working(RabbitPublisherEnd.ALARM));
    return new RabbitPublisherEnd(receiving, sending, new Topology(stream), health);
  }

  @Override
  public ApplierEnd applier(
      String stream,
      Peer peer,
      long maxQueueSize,
      Encoding accepts,
      Consumer<byte[]> direct,
      Scope scope)
      throws IOException, TimeoutException {
    String title = "pgwarren applier " + peer.name();
    Connection receiving = scope.add(broker.open(title));
    Connection sending = scope.add(broker.open(title + " control"));
    return new RabbitApplierEnd(
        receiving, sending, new Topology(stream), peer, maxQueueSize, accepts, direct, scope);
  }

  /** A channel is not for several threads at once. */
  static void publish(
      Channel channel, String exchange, String key, AMQP.BasicProperties properties, byte[] body)
      throws IOException {
    synchronized (channel) {
      try {
        channel.basicPublish(exchange, key, properties, body);
      } catch (ShutdownSignalException e) {
        throw new IOException(Faults.describe(e), e);
      }
    }
  }

  @Override
  public String toString() {
    return broker.toString();
  }
}
