package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.transport.ApplierEnd;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An exclusive queue on the fanout exchange, another for what this applier asks for, and a channel
 * to the control exchange.
 */
final class RabbitApplierEnd implements ApplierEnd {
  private final Topology topology;
  private final Peer peer;
  private final Channel in;
  private final Channel out;
  private final LiveQueue live;
  private final Worker acknowledging;
  private final AMQP.BasicProperties properties;
  private volatile boolean cancelled;

  RabbitApplierEnd(
      Connection receiving,
      Connection sending,
      Topology topology,
      Peer peer,
      long maxQueueSize,
      Encoding accepts,
      Consumer<byte[]> direct,
      Scope scope)
      throws IOException {
    this.topology = topology;
    this.peer = peer;
    properties =
        Topology.JSON.builder().headers(Map.of(RabbitTransport.ACCEPT, accepts.text())).build();
    in = withExchanges(receiving);
    out = sending.createChannel();
    // A full queue drops its oldest messages. The gap is then filled from the primary's log.
    in.queueDeclare(
        topology.liveQueue(peer), false, true, false, Map.of("x-max-length-bytes", maxQueueSize));
    in.queueDeclare(
        topology.directQueue(peer), false, true, true, Map.of("x-max-length-bytes", 64L << 20));
    subscribe();
    in.basicConsume(
        topology.directQueue(peer),
        true,
        (tag, delivery) -> direct.accept(delivery.getBody()),
        tag -> cancelled = true);
    live = new LiveQueue(in, topology.liveQueue(peer), () -> cancelled = true);
    acknowledging = scope.start("acknowledge", live::acknowledgeInTime);
  }

  // Either process may start first, but a confined applier may not declare exchanges. Under some
  // versions of RabbitMQ it may not even ask about them, so binding the queue tells if they exist.
  private Channel withExchanges(Connection connection) throws IOException {
    Channel channel = connection.createChannel();
    try {
      topology.declareExchanges(channel);
      return channel;
    } catch (IOException e) {
      if (Faults.replyCode(e) != AMQP.ACCESS_REFUSED) {
        throw e;
      }
      return connection.createChannel();
    }
  }

  // A binding goes with its exchange, and the broker tells nobody.
  @Override
  public void subscribe() throws IOException {
    in.queueBind(topology.liveQueue(peer), topology.liveExchange(), "");
  }

  @Override
  public void check() throws IOException {
    for (Channel channel : List.of(in, out)) {
      if (!channel.isOpen()) {
        throw new IOException(channel.getCloseReason());
      }
    }
    if (cancelled || !acknowledging.alive()) {
      throw new IOException("the broker deleted this applier's queue");
    }
  }

  @Override
  public byte @Nullable [] nextLive(long millis) throws IOException, InterruptedException {
    return live.next(millis);
  }

  @Override
  public void send(byte[] body) throws IOException {
    RabbitTransport.publish(
        out, topology.controlExchange(), Topology.routingKey(peer), properties, body);
  }
}
