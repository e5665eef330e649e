package dev.pgwarren.common.process;

import java.time.Duration;

/** Says when a periodic job is due. */
public final class Ticker {
  private final long period;
  private volatile long next = System.nanoTime();

  /** Due at once, and then once a period. */
  public Ticker(Duration period) {
    this.period = period.toNanos();
  }

  /** Due one period from now. */
  public static Ticker after(Duration period) {
    Ticker ticker = new Ticker(period);
    ticker.restart();
    return ticker;
  }

  public boolean expired() {
    return System.nanoTime() - next >= 0;
  }

  /** Whether the job is due; if so, the next period starts. */
  public boolean due() {
    boolean due = expired();
    if (due) {
      restart();
    }
    return due;
  }

  public void restart() {
    next = System.nanoTime() + period;
  }

  /** Keeps a job that began at this {@code nanoTime} to a thirtieth of all time. */
  public void restAfter(long began) {
    long now = System.nanoTime();
    next = now + Math.max(period, Math.min(30 * (now - began), 20 * period));
  }
}
