package dev.pgwarren.applier.transport;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.common.wire.Topology;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One connection to the stream: an exclusive queue on the fanout exchange, another for what this
 * applier asks for, and a channel to the publisher's control queue.
 */
public final class BrokerLink extends PublisherLink {

  private final Topology topology;
  private final Topology.Peer peer;
  private final Channel in;
  private final Channel out;
  private final LiveQueue live;
  private final AMQP.BasicProperties properties;

  private volatile boolean cancelled;

  /** An alarm blocks a connection that publishes, so the queues are read on another. */
  public BrokerLink(
      Connection receiving,
      Connection sending,
      String stream,
      String name,
      long maxQueueSize,
      Encoding accepted)
      throws IOException {
    super(Scheduler.SYSTEM);
    topology = new Topology(stream);
    properties = accepted.request();
    peer = new Topology.Peer(name, Topology.newSession());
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
        (tag, delivery) -> direct(delivery.getBody()),
        tag -> cancelled = true);
    live = new LiveQueue(in, topology.liveQueue(peer), () -> cancelled = true);
  }

  /** Runs until interrupted. See {@link LiveQueue}. */
  public void acknowledgeInTime() throws IOException, InterruptedException {
    live.acknowledgeInTime();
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
  protected void subscribe() throws IOException {
    in.queueBind(topology.liveQueue(peer), topology.liveExchange(), "");
  }

  @Override
  public void check() throws IOException {
    for (Channel channel : List.of(in, out)) {
      if (!channel.isOpen()) {
        throw new IOException(channel.getCloseReason());
      }
    }
    if (cancelled) {
      throw new IOException("the broker deleted this applier's queue");
    }
  }

  @Override
  protected @Nullable Envelope nextLive(long millis) throws IOException, InterruptedException {
    byte[] body = live.next(millis);
    try {
      return body == null ? null : Envelope.decode(body);
    } catch (BadMessage e) {
      Refusals.count(e);
      return nextLive(0);
    }
  }

  @Override
  protected void send(String history, Message message) throws IOException {
    byte[] body = new Envelope(history, message).encode();
    synchronized (out) {
      out.basicPublish(topology.controlExchange(), peer.routingKey(), properties, body);
    }
  }

  private void direct(byte[] body) {
    try {
      deliver(Envelope.decode(body));
    } catch (BadMessage e) {
      Refusals.count(e);
    }
  }
}
