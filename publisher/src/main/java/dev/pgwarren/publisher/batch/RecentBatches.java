package dev.pgwarren.publisher.batch;

import dev.pgwarren.publisher.plan.Batch;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The last few thousand batches, for the threads that follow the cutter. */
public final class RecentBatches {
  private final @Nullable Batch[] ring = new Batch[4096];
  private Batch newest;

  RecentBatches(Batch first) {
    newest = first;
    ring[slot(first.number())] = first;
  }

  synchronized void add(Batch batch) {
    newest = batch;
    ring[slot(batch.number())] = batch;
    notifyAll();
  }

  public synchronized Batch newest() {
    return newest;
  }

  public synchronized @Nullable Batch find(long number) {
    Batch batch = ring[slot(number)];
    return batch != null && batch.number() == number ? batch : null;
  }

  /** Waits a while for a batch after this one, and returns whether there is one. */
  public synchronized boolean awaitAfter(long number, Duration limit) throws InterruptedException {
    long deadline = System.nanoTime() + limit.toNanos();
    while (newest.number() <= number && deadline - System.nanoTime() > 0) {
      TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
    }
    return newest.number() > number;
  }

  private int slot(long number) {
    return Math.floorMod(number, ring.length);
  }
}
