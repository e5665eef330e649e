package dev.pgwarren.bench.workload;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.SandboxException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.locks.LockSupport;

/** The durable queue that a feed's messages go to. */
final class FeedQueue implements AutoCloseable {
  static final String NAME = "feed-benchmark";

  private static final Duration PATIENCE = Duration.ofMinutes(3);

  private final Connection connection;
  private final Channel channel;

  FeedQueue(Broker broker) throws IOException, TimeoutException {
    connection = broker.connect();
    channel = connection.createChannel();
    channel.queueDeclare(NAME, true, false, false, null);
  }

  /** Waits until the queue holds this many messages. */
  void await(int count, Child sender) throws IOException {
    long began = System.nanoTime();
    long rest = Duration.ofMillis(count == 1 ? 2 : 20).toNanos();
    while (channel.messageCount(NAME) < count) {
      sender.checkAlive();
      if (Trial.secondsSince(began) > PATIENCE.toSeconds()) {
        throw new SandboxException(channel.messageCount(NAME) + " messages arrived, of " + count);
      }
      LockSupport.parkNanos(rest);
    }
  }

  /** Empties the queue, which must hold exactly this many messages. */
  void empty(int count) throws IOException {
    int arrived = channel.queuePurge(NAME).getMessageCount();
    if (arrived != count) {
      throw new SandboxException(arrived + " messages arrived, of " + count);
    }
  }

  /** A consumer, and the {@code nanoTime} at which each message has reached it. */
  record Arrivals(Channel channel, String tag, List<Long> nanos) implements AutoCloseable {
    @Override
    public void close() throws IOException {
      channel.basicCancel(tag);
    }
  }

  Arrivals consume() throws IOException {
    List<Long> nanos = new CopyOnWriteArrayList<>();
    String tag =
        channel.basicConsume(NAME, true, (own, message) -> nanos.add(System.nanoTime()), own -> {});
    return new Arrivals(channel, tag, nanos);
  }

  @Override
  public void close() throws IOException {
    try (connection) {
      channel.queueDelete(NAME);
    }
  }
}
