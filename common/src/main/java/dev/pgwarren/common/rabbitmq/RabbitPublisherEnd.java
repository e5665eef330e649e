package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.BuiltinExchangeType;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The stream's exchanges, a control queue, and a queue on the publishers' own exchange. */
final class RabbitPublisherEnd implements PublisherEnd {
  static final String ALARM = "broker alarm";

  private static final Logger LOG = LoggerFactory.getLogger(RabbitPublisherEnd.class);
  private static final AMQP.BasicProperties FRAME =
      new AMQP.BasicProperties.Builder().contentType("application/octet-stream").build();
  private static final int CONFIRM_MS = 1500;

  private final Topology topology;
  private final Channel in;
  private final Channel live;
  private final Channel direct;
  private final Channel toPublishers;
  private final String queue;
  private final BlockingQueue<Delivery> inbox = new ArrayBlockingQueue<>(INBOX);
  private final BlockingQueue<byte[]> fromPublishers = new ArrayBlockingQueue<>(INBOX);
  private final Ticker complaining = new Ticker(Duration.ofMinutes(1));
  private final Ticker quiet = Ticker.after(Duration.ofSeconds(3));
  // The further streams, by their control exchanges.
  private final Map<String, String> further = new ConcurrentHashMap<>();
  // A refusal closes a channel, so the further streams have their own, which are opened anew.
  private @Nullable Channel furtherLive;
  private @Nullable Channel declaring;
  private boolean joined;
  private volatile boolean alone;
  private volatile boolean paused;

  RabbitPublisherEnd(Connection receiving, Connection sending, Topology topology, Health health)
      throws IOException {
    this.topology = topology;
    sending.addBlockedListener(
        reason -> {
          LOG.warn("the broker has paused publishing: {}; changes wait in the log", reason);
          health.failing(ALARM, reason);
          paused = true;
        },
        () -> {
          health.working(ALARM);
          paused = false;
        });
    in = receiving.createChannel();
    topology.declareExchanges(in);
    live = sending.createChannel();
    direct = sending.createChannel();
    toPublishers = sending.createChannel();
    toPublishers.confirmSelect();
    toPublishers.addReturnListener(returned -> alone = true);
    queue = topology.controlQueue(Peer.newSession());
    in.queueDeclare(queue, false, true, true, Map.of("x-max-length-bytes", 16L << 20));
    in.queueBind(queue, topology.controlExchange(), "#");
    in.basicConsume(queue, true, (tag, delivery) -> inbox.offer(delivery), tag -> in.abort());
  }

  @Override
  public void broadcast(byte[] body) throws IOException {
    RabbitTransport.publish(live, topology.liveExchange(), "", Topology.JSON, body);
  }

  @Override
  public void serve(String stream) throws IOException {
    Topology other = new Topology(stream);
    synchronized (further) {
      if (declaring == null || !declaring.isOpen()) {
        declaring = in.getConnection().createChannel();
      }
      other.declareExchanges(declaring);
      further.put(other.controlExchange(), stream);
      declaring.queueBind(queue, other.controlExchange(), "#");
    }
  }

  @Override
  public void broadcast(String stream, byte[] body) throws IOException {
    if (!further.containsKey(new Topology(stream).controlExchange())) {
      return;
    }
    Channel channel = furtherLive();
    try {
      RabbitTransport.publish(
          channel, new Topology(stream).liveExchange(), "", Topology.JSON, body);
    } catch (IOException e) {
      if (!channel.getConnection().isOpen()) {
        throw e;
      }
    }
  }

  private synchronized Channel furtherLive() throws IOException {
    if (furtherLive != null && !furtherLive.isOpen() && complaining.due()) {
      LOG.warn(
          "a further stream's live message was lost: {}",
          Faults.describe(furtherLive.getCloseReason()));
    }
    if (furtherLive == null || !furtherLive.isOpen()) {
      furtherLive = live.getConnection().createChannel();
    }
    return furtherLive;
  }

  @Override
  public void send(Peer to, byte[] body) throws IOException {
    Topology own = to.stream() == null ? topology : new Topology(to.stream());
    RabbitTransport.publish(
        direct,
        "",
        own.directQueue(to.local()),
        Encoding.isJson(body) ? Topology.JSON : FRAME,
        body);
  }

  @Override
  public @Nullable Incoming poll(long millis) throws IOException, InterruptedException {
    if (!in.isOpen() || !direct.getConnection().isOpen()) {
      throw new IOException("the connection to the broker was lost");
    }
    // A binding goes with its exchange, and the broker tells nobody.
    if (quiet.due()) {
      in.queueBind(queue, topology.controlExchange(), "#");
    }
    Delivery delivery = inbox.poll(millis, TimeUnit.MILLISECONDS);
    if (delivery == null) {
      return null;
    }
    quiet.restart();
    Map<String, Object> headers =
        Objects.requireNonNullElse(delivery.getProperties().getHeaders(), Map.of());
    // The broker checks a routing key's permission only where a message is first published.
    String exchange = delivery.getEnvelope().getExchange();
    String stream = further.get(exchange);
    if ((stream == null && !exchange.equals(topology.controlExchange()))
        || headers.containsKey("x-death")) {
      throw BadMessage.malformed("it was not published to the control exchange itself");
    }
    Peer peer = Topology.peerOf(delivery.getEnvelope().getRoutingKey());
    return new Incoming(
        stream == null ? peer : peer.in(stream),
        Encoding.named(String.valueOf(headers.get(RabbitTransport.ACCEPT))),
        delivery.getBody());
  }

  @Override
  public boolean paused() {
    return paused;
  }

  @Override
  public boolean joinPublishers() throws IOException, InterruptedException {
    String exchange = topology.publishersExchange();
    String own = exchange + "." + Peer.newSession();
    Channel channel = in.getConnection().createChannel();
    try {
      channel.exchangeDeclare(exchange, BuiltinExchangeType.FANOUT, false, true, null);
      channel.queueDeclare(own, false, true, true, null);
      channel.basicConsume(
          own,
          true,
          (tag, delivery) -> {
            if (delivery.getBody().length > 0) {
              fromPublishers.offer(delivery.getBody());
            }
          },
          tag -> {});
      // Sent before our own queue is bound, it comes back unless another's is.
      toPublishers.basicPublish(exchange, "", true, null, new byte[0]);
      awaitConfirm();
      channel.queueBind(own, exchange, "");
      joined = true;
    } catch (IOException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      LOG.warn("a second primary on this stream may go unnoticed: {}", Faults.describe(e));
    }
    return joined && !alone;
  }

  private void awaitConfirm() throws InterruptedException {
    try {
      toPublishers.waitForConfirms(CONFIRM_MS);
    } catch (TimeoutException e) {
      LOG.debug("the broker has paused publishing", e);
    }
  }

  @Override
  public void tellPublishers(byte[] body) throws IOException {
    if (joined) {
      RabbitTransport.publish(toPublishers, topology.publishersExchange(), "", Topology.JSON, body);
    }
  }

  @Override
  public byte @Nullable [] pollPublishers(long millis) throws InterruptedException {
    return fromPublishers.poll(millis, TimeUnit.MILLISECONDS);
  }
}
