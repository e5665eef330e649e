package dev.pgwarren.common.process;

import java.time.Duration;
import java.util.function.LongSupplier;

/** Says when a periodic job is due. */
public final class Ticker {
  private final long period;
  private final LongSupplier nanos;
  private volatile long next;

  /** Due at once, and then once a period. */
  public Ticker(Duration period) {
    this(period, System::nanoTime);
  }

  /** The same, by another clock. */
  public Ticker(Duration period, LongSupplier nanos) {
    this.period = period.toNanos();
    this.nanos = nanos;
    next = nanos.getAsLong();
  }

  /** Due one period from now. */
  public static Ticker after(Duration period) {
    Ticker ticker = new Ticker(period);
    ticker.restart();
    return ticker;
  }

  public boolean expired() {
    return nanos.getAsLong() - next >= 0;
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
    next = nanos.getAsLong() + period;
  }

  /** Keeps a job that began at this {@code nanoTime} to a thirtieth of all time. */
  public void restAfter(long began) {
    restAfter(began, 30);
  }

  /** Rests so many times as long as the job took, within one and twenty periods. */
  public void restAfter(long began, int times) {
    long now = nanos.getAsLong();
    next = now + Math.max(period, Math.min(times * (now - began), 20 * period));
  }
}
