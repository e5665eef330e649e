package dev.pgwarren.publisher.control;

import com.rabbitmq.client.BuiltinExchangeType;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.common.wire.Topology;
import dev.pgwarren.publisher.capture.Installation;
import dev.pgwarren.publisher.registry.Rivalry;
import dev.pgwarren.publisher.registry.TwoPrimaries;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets a stream's publishers hear of each other, on an exchange that no applier may write to. The
 * publisher of a promoted primary announces itself, and that of the earlier primary answers.
 */
public final class RivalWatch {
  private static final Logger LOG = LoggerFactory.getLogger(RivalWatch.class);
  // A publisher looks at its queue once a second.
  private static final Duration ANSWER = Duration.ofMillis(1500);

  private final Channel out;
  private final String exchange;
  private final String database;
  private final Supplier<Installation> installation;
  private final TwoPrimaries twoPrimaries;
  private final BlockingQueue<Delivery> inbox = new ArrayBlockingQueue<>(64);
  private final Ticker due = new Ticker(Duration.ofSeconds(2));
  private volatile boolean alone;

  public RivalWatch(
      Channel out,
      Topology topology,
      String database,
      Supplier<Installation> installation,
      Session session) {
    this.out = out;
    this.exchange = topology.publishersExchange();
    this.database = database;
    this.installation = installation;
    twoPrimaries = new TwoPrimaries(session);
  }

  /** If another publisher is there, it waits to hear from it before any replica is fed. */
  public void join(Channel in) throws IOException, SQLException, InterruptedException {
    String queue = exchange + "." + Topology.newSession();
    try {
      in.exchangeDeclare(exchange, BuiltinExchangeType.FANOUT, false, true, null);
      in.queueDeclare(queue, false, true, true, null);
      in.basicConsume(queue, true, (tag, delivery) -> inbox.offer(delivery), tag -> {});
      out.addReturnListener(returned -> alone = true);
      out.confirmSelect();
      // Sent before our own queue is bound, it comes back unless another's is.
      announce();
      awaitConfirm();
      in.queueBind(queue, exchange, "");
    } catch (IOException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      LOG.warn("a second primary on this stream may go unnoticed: {}", Faults.describe(e));
      out.abort();
      return;
    }
    if (!alone) {
      announce();
      for (Ticker over = Ticker.after(ANSWER); !over.expired(); ) {
        Delivery delivery = inbox.poll(50, TimeUnit.MILLISECONDS);
        if (delivery != null && hear(delivery)) {
          return;
        }
      }
    }
  }

  /** Takes in what has arrived, without waiting. */
  public void work() throws IOException, SQLException {
    for (Delivery delivery; (delivery = inbox.poll()) != null; ) {
      hear(delivery);
    }
    if (due.due() && installation.get().ancestor() != null && out.isOpen()) {
      announce();
    }
    twoPrimaries.forgetSilentRival();
  }

  // Returns whether it came from another primary.
  private boolean hear(Delivery delivery) throws IOException, SQLException {
    Installation ours = installation.get();
    try {
      Envelope envelope = Envelope.decode(delivery.getBody());
      if (!(envelope.message() instanceof Message.Primary other)
          || envelope.history().equals(ours.history())) {
        return false;
      }
      Rivalry rivalry = Rivalry.between(ours, envelope.history(), other);
      twoPrimaries.heard(rivalry, other.database());
      if (!other.answer()) {
        send(true);
      }
      return true;
    } catch (BadMessage e) {
      Refusals.count(e);
      return false;
    }
  }

  private void awaitConfirm() throws InterruptedException {
    try {
      out.waitForConfirms(ANSWER.toMillis());
    } catch (TimeoutException e) {
      LOG.debug("the broker has paused publishing", e);
    }
  }

  private void announce() throws IOException {
    send(false);
  }

  private void send(boolean answer) throws IOException {
    Installation ours = installation.get();
    Position ancestor = ours.ancestor();
    Message message =
        new Message.Primary(
            database, ancestor == null ? null : ancestor.history(), ours.sealed(), answer);
    byte[] body = new Envelope(ours.history(), message, ByteBuffer.allocate(0)).encode();
    out.basicPublish(exchange, "", true, Topology.JSON, body);
  }
}
