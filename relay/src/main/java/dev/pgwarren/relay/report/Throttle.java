package dev.pgwarren.relay.report;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** Lets a few log lines a topic through in each period. */
public final class Throttle {
  private final int lines;
  private final Duration period;
  private final Map<String, Integer> used = new HashMap<>();
  private long periodStart = System.nanoTime();

  public Throttle(int lines, Duration period) {
    this.lines = lines;
    this.period = period;
  }

  public synchronized boolean allows(String topic) {
    if (System.nanoTime() - periodStart > period.toNanos()) {
      periodStart = System.nanoTime();
      used.clear();
    }
    return used.merge(topic, 1, Integer::sum) <= lines;
  }
}
