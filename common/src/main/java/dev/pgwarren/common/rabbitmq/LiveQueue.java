package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Consumes the queue on the fanout exchange. Acknowledgements only bound what is held in memory, as
 * the log can send anything again.
 *
 * <p>RabbitMQ closes a channel that leaves a delivery unacknowledged for {@code consumer_timeout},
 * and a copy or a locked table can keep the applier from reading for longer. So a consumer that
 * stands still is cancelled, and what it holds is acknowledged. The rest waits in the broker.
 */
final class LiveQueue {
  private static final int PREFETCH = 64;
  private static final int ACK_EVERY = 8;
  private static final Duration TICK = Duration.ofMillis(400);

  private final Channel channel;
  private final String queue;
  private final Runnable onDeleted;
  private final BlockingQueue<Delivery> held = new LinkedBlockingQueue<>();
  private @Nullable String consumer;
  // Delivery tags, which only rise.
  private volatile long received;
  private long taken;
  private long acknowledged;
  private int takenCount;

  LiveQueue(Channel channel, String queue, Runnable onDeleted) throws IOException {
    this.channel = channel;
    this.queue = queue;
    this.onDeleted = onDeleted;
    channel.basicQos(PREFETCH);
    consume();
  }

  /** The next message, or null if none comes in time. */
  byte @Nullable [] next(long millis) throws IOException, InterruptedException {
    Delivery delivery = held.poll(millis, TimeUnit.MILLISECONDS);
    synchronized (this) {
      if (consumer == null && held.size() <= PREFETCH / 2) {
        consume();
      }
      if (delivery == null) {
        return null;
      }
      taken = delivery.getEnvelope().getDeliveryTag();
      if (++takenCount % ACK_EVERY == 0) {
        acknowledge(taken);
      }
    }
    return delivery.getBody();
  }

  /** Runs until interrupted, and leaves no delivery unacknowledged for more than two ticks. */
  void acknowledgeInTime() throws IOException, InterruptedException {
    while (true) {
      long due = received;
      Thread.sleep(TICK.toMillis());
      synchronized (this) {
        if (consumer != null && due > Math.max(taken, acknowledged)) {
          channel.basicCancel(consumer);
          consumer = null;
        }
        acknowledge(consumer == null ? received : taken);
      }
    }
  }

  private void consume() throws IOException {
    consumer =
        channel.basicConsume(
            queue,
            false,
            (tag, delivery) -> {
              received = delivery.getEnvelope().getDeliveryTag();
              held.add(delivery);
            },
            tag -> onDeleted.run());
  }

  private void acknowledge(long tag) throws IOException {
    if (tag > acknowledged) {
      channel.basicAck(tag, true);
      acknowledged = tag;
    }
  }
}
