package dev.pgwarren.publisher.send;

import dev.pgwarren.common.wire.Message;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * Keeps a large batch from overflowing the queues of appliers that read it as fast as they can. The
 * fastest sets the pace, so a slow one holds up no other; it overflows, and gets a replay.
 */
public final class FlowControl {
  private static final int WINDOW = 48;
  private static final Duration PATIENCE = Duration.ofSeconds(1);

  private long batch = -1;
  private int taken;
  private boolean stalled;

  /** Some applier has taken some parts of a batch. */
  public synchronized void taken(Message.Taken by) {
    if (by.batch() == batch && by.parts() > taken) {
      taken = by.parts();
      notifyAll();
    }
  }

  /** Waits for the part's turn. Once nobody seems to be reading, the rest of the batch does not. */
  synchronized void await(long number, int part) throws InterruptedException {
    if (number != batch) {
      batch = number;
      taken = 0;
      stalled = false;
    }
    long deadline = System.nanoTime() + PATIENCE.toNanos();
    while (!stalled && part - taken >= WINDOW) {
      TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      stalled = deadline - System.nanoTime() <= 0;
    }
  }
}
