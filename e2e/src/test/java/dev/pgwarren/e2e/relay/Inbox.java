package dev.pgwarren.e2e.relay;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** A user's consumer, on an exclusive queue of its own. */
final class Inbox {
  private final BlockingQueue<Delivery> deliveries = new LinkedBlockingQueue<>();
  private final String exchange;

  private Inbox(Channel channel, String exchange, String key) throws Exception {
    this.exchange = exchange;
    String queue = channel.queueDeclare().getQueue();
    channel.queueBind(queue, exchange, key);
    channel.basicConsume(queue, true, (tag, delivery) -> deliveries.add(delivery), tag -> {});
  }

  /** On an exchange that exists. */
  static Inbox bound(Rig rig, String exchange, String key) throws Exception {
    return new Inbox(channel(rig), exchange, key);
  }

  /** On a new fanout exchange. */
  static Inbox fresh(Rig rig) throws Exception {
    return fanout(rig, Shared.uniqueName("relayed"));
  }

  /** On a fanout exchange that is not durable. */
  static Inbox fanout(Rig rig, String exchange) throws Exception {
    Channel channel = channel(rig);
    channel.exchangeDeclare(exchange, "fanout", false);
    return new Inbox(channel, exchange, "");
  }

  static Channel channel(Rig rig) throws Exception {
    rig.broker().needRabbitMq();
    return rig.own(rig.broker().connect()).createChannel();
  }

  static String body(Delivery delivery) {
    return new String(delivery.getBody(), UTF_8);
  }

  String exchange() {
    return exchange;
  }

  Delivery next() throws InterruptedException {
    Delivery delivery = deliveries.poll(1, TimeUnit.MINUTES);
    assertThat(delivery).as("a message on %s", exchange).isNotNull();
    return delivery;
  }

  List<String> bodies(int count) throws InterruptedException {
    List<String> bodies = new ArrayList<>();
    while (bodies.size() < count) {
      bodies.add(body(next()));
    }
    return bodies;
  }

  /** The next message, as its routing key, a space and its body. */
  String keyAndBody() throws InterruptedException {
    Delivery delivery = next();
    return delivery.getEnvelope().getRoutingKey() + " " + body(delivery);
  }
}
