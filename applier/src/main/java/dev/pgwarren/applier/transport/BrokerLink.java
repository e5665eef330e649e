package dev.pgwarren.applier.transport;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.common.wire.Topology;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * One connection to the stream: an exclusive queue on the fanout exchange, another for what this
 * applier asks for, and a channel to the publisher's control queue.
 */
public final class BrokerLink {

  private final Topology topology;
  private final Topology.Peer peer;
  private final Channel in;
  private final Channel out;
  private final LiveQueue live;
  private final Map<Long, Transfer> requests = new ConcurrentHashMap<>();
  private final AtomicLong lastRequest = new AtomicLong();
  private final AckTracker publishers = new AckTracker();
  private volatile boolean cancelled;

  /** An alarm blocks a connection that publishes, so the queues are read on another. */
  public BrokerLink(
      Connection receiving, Connection sending, String stream, String name, long maxQueueSize)
      throws IOException {
    topology = new Topology(stream);
    peer = new Topology.Peer(name, Topology.newSession());
    in = withExchanges(receiving);
    out = sending.createChannel();
    // A full queue drops its oldest messages. The gap is then filled from the primary's log.
    in.queueDeclare(
        topology.liveQueue(peer), false, true, false, Map.of("x-max-length-bytes", maxQueueSize));
    in.queueDeclare(
        topology.directQueue(peer), false, true, true, Map.of("x-max-length-bytes", 64L << 20));
    bind();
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

  // Either process may start first, but a confined applier may not declare exchanges.
  private Channel withExchanges(Connection connection) throws IOException {
    Channel channel = connection.createChannel();
    try {
      topology.declareExchanges(channel);
      return channel;
    } catch (IOException e) {
      if (Faults.replyCode(e) != AMQP.ACCESS_REFUSED) {
        throw e;
      }
      Channel fresh = connection.createChannel();
      fresh.exchangeDeclarePassive(topology.liveExchange());
      return fresh;
    }
  }

  /** Harmless to repeat. A binding goes with its exchange, and the broker tells nobody. */
  void bind() throws IOException {
    in.queueBind(topology.liveQueue(peer), topology.liveExchange(), "");
  }

  public AckTracker publishers() {
    return publishers;
  }

  /** Throws if the broker has closed a channel or deleted a queue. */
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

  /** The next message of the live stream that can be read, or null if none comes in time. */
  public @Nullable Envelope nextLive(long millis) throws IOException, InterruptedException {
    byte[] body = live.next(millis);
    try {
      return body == null ? null : Envelope.decode(body);
    } catch (BadMessage e) {
      Refusals.count(e);
      return nextLive(0);
    }
  }

  public void send(String history, Message message) throws IOException {
    byte[] body = new Envelope(history, message).encode();
    synchronized (out) {
      out.basicPublish(topology.controlExchange(), peer.routingKey(), Topology.JSON, body);
    }
  }

  /**
   * Starts a transfer from the primary with this history.
   *
   * @param patience how long that primary's publisher may stay silent before it is given up
   */
  public Transfer request(String history, Duration patience, LongFunction<Message> message)
      throws IOException {
    long id = lastRequest.incrementAndGet();
    Transfer request = new Transfer(this, history, id, patience, () -> requests.remove(id));
    requests.put(id, request);
    send(history, message.apply(id));
    return request;
  }

  private void direct(byte[] body) {
    try {
      Envelope envelope = Envelope.decode(body);
      if (envelope.message() instanceof Message.Ack ack) {
        requests.values().forEach(request -> request.acknowledged(envelope.history(), ack));
        publishers.heard(envelope.history(), ack);
      } else if (envelope.message() instanceof Message.OfTransfer part) {
        Transfer request = requests.get(part.transfer());
        if (request != null) {
          request.deliver(envelope);
        }
      }
    } catch (BadMessage e) {
      Refusals.count(e);
    }
  }
}
