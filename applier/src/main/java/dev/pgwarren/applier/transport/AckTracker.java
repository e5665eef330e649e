package dev.pgwarren.applier.transport;

import dev.pgwarren.applier.plan.PublisherAck;
import dev.pgwarren.common.wire.Message;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The latest acknowledgement from each primary on the stream. There is more than one around a
 * promotion.
 */
public final class AckTracker {
  private static final Duration FRESH = Duration.ofSeconds(3);

  private record Heard(PublisherAck ack, long at) {}

  private final Scheduler scheduler;
  private final long started;
  private final Map<String, Heard> latest = new ConcurrentHashMap<>();
  private final BlockingQueue<Boolean> arrivals = new ArrayBlockingQueue<>(1);

  AckTracker(Scheduler scheduler) {
    this.scheduler = scheduler;
    started = scheduler.nanos();
  }

  void heard(String history, Message.Ack ack) {
    latest.put(history, new Heard(new PublisherAck(history, ack), scheduler.nanos()));
    arrivals.offer(true);
  }

  /** What was said in the last few seconds. */
  public List<PublisherAck> fresh() {
    long now = scheduler.nanos();
    return latest.values().stream()
        .filter(heard -> now - heard.at() < FRESH.toNanos())
        .map(Heard::ack)
        .toList();
  }

  /**
   * How long this primary's publisher has been silent, or the link been up if it has never spoken.
   */
  public Duration silence(String history) {
    Heard heard = latest.get(history);
    return Duration.ofNanos(scheduler.nanos() - (heard == null ? started : heard.at()));
  }

  /** Waits for the next acknowledgement, but no longer than this. */
  public void awaitNext(long millis) throws InterruptedException {
    arrivals.clear();
    scheduler.poll(arrivals, millis);
  }
}
