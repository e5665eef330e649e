package dev.pgwarren.applier.transport;

import dev.pgwarren.common.wire.Message;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The latest word from each primary on the stream. There is more than one around a promotion. */
public final class AckTracker {
  private static final Duration FRESH = Duration.ofSeconds(3);

  public record Word(String history, Message.Ack ack) {}

  private record Heard(Message.Ack ack, long at) {}

  private final long started = System.nanoTime();
  private final Map<String, Heard> latest = new HashMap<>();

  synchronized void heard(String history, Message.Ack ack) {
    latest.put(history, new Heard(ack, System.nanoTime()));
    notifyAll();
  }

  /** What was said in the last few seconds. */
  public synchronized List<Word> fresh() {
    long now = System.nanoTime();
    return latest.entrySet().stream()
        .filter(e -> now - e.getValue().at() < FRESH.toNanos())
        .map(e -> new Word(e.getKey(), e.getValue().ack()))
        .toList();
  }

  /**
   * How long this primary's publisher has been silent, or the link been up if it has never spoken.
   */
  public synchronized Duration silence(String history) {
    Heard heard = latest.get(history);
    return Duration.ofNanos(System.nanoTime() - (heard == null ? started : heard.at()));
  }

  public synchronized void awaitWord(Duration limit) throws InterruptedException {
    wait(limit.toMillis());
  }
}
