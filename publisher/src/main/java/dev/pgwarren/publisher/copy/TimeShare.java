package dev.pgwarren.publisher.copy;

import java.util.concurrent.TimeUnit;

/**
 * Keeps some work to a twentieth of all time. Little of the time that it leaves unused is saved.
 */
final class TimeShare {
  private static final int PARTS = 20;
  private static final long SAVED = TimeUnit.SECONDS.toNanos(4);

  private long paidUntil;

  TimeShare(long now) {
    paidUntil = now - SAVED;
  }

  /** Work that began at this time has kept the primary busy for so many nanoseconds. */
  void used(long began, long busy) {
    paidUntil = began + Math.max(paidUntil - began, -SAVED) + PARTS * busy;
  }

  /** The nanoseconds to wait before more of it begins. */
  long delay(long now) {
    return Math.max(0, paidUntil - now);
  }
}
