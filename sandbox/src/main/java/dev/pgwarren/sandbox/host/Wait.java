package dev.pgwarren.sandbox.host;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Polls for a condition. */
public final class Wait {
  private Wait() {}

  /** Returns whether the condition came to hold within the limit. */
  public static boolean until(Duration limit, BooleanSupplier condition) {
    long deadline = System.nanoTime() + limit.toNanos();
    for (long began = System.nanoTime(); !condition.getAsBoolean(); began = System.nanoTime()) {
      if (System.nanoTime() - deadline > 0 || Thread.currentThread().isInterrupted()) {
        return false;
      }
      // A costly check rests longer, which leaves the machine to the work that is awaited.
      LockSupport.parkNanos(Math.min(25_000_000 + 5 * (System.nanoTime() - began), 350_000_000));
    }
    return true;
  }
}
