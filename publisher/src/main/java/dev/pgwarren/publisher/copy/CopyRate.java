package dev.pgwarren.publisher.copy;

import java.util.concurrent.TimeUnit;

/** Shares {@code copy-rate} among all readers. Time in which nothing was read is not saved up. */
public final class CopyRate {
  // Makes up for a sleep that ran over, and for the moment between two requests.
  private static final long SLACK = TimeUnit.MILLISECONDS.toNanos(100);

  private final long rate;
  private long paidUntil;

  /** A rate of 0 is no limit. */
  CopyRate(long rate, long now) {
    this.rate = rate;
    paidUntil = now;
  }

  long bytesPerSecond() {
    return rate;
  }

  /** The nanoseconds to wait before sending this many bytes. */
  synchronized long delay(long bytes, long now) {
    if (rate == 0) {
      return 0;
    }
    paidUntil = now + Math.max(paidUntil - now, -SLACK) + bytes * 1_000_000_000L / rate;
    return Math.max(0, paidUntil - now);
  }
}
