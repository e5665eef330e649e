package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.process.IdleBackoff;

/**
 * Decides how long the cutter rests. Under a light load it cuts at once, for latency. Under a heavy
 * one it lets changes gather, and keeps writers from ringing, since notifying commits queue on one
 * lock.
 */
public final class CutScheduler {
  private static final long WINDOW_MS = 200;
  private static final int BUSY_BATCHES = 20;
  private static final int BUSY_CHANGES = 100;
  private static final int GATHER_MS = 25;

  private final boolean doorbell;
  private final IdleBackoff backoff;
  private long windowStart;
  private int batches;
  private long changes;
  private long busyUntil;
  private long lastCut;

  public CutScheduler(boolean doorbell, long now) {
    this.doorbell = doorbell;
    windowStart = now;
    busyUntil = now;
    lastCut = now;
    backoff = new IdleBackoff(now);
  }

  public void cut(long now, long batchChanges) {
    if (now - windowStart > WINDOW_MS) {
      windowStart = now;
      batches = 0;
      changes = 0;
    }
    batches++;
    // One bulk write is not a stream of commits.
    changes += Math.min(batchChanges, BUSY_CHANGES / 4);
    lastCut = now;
    backoff.reset(now);
    if (batches >= BUSY_BATCHES || changes >= BUSY_CHANGES) {
      busyUntil = now + WINDOW_MS;
    }
  }

  /** A writer has rung, though it may not have committed. Others were silent meanwhile. */
  public void notified(long now) {
    backoff.reset(now);
  }

  public boolean wantsNotification(long now) {
    return doorbell && now - busyUntil >= 0;
  }

  /**
   * Polls cover a missed ring, which is likeliest just after a cut. The first leaves the batch time
   * to reach a replica.
   */
  public int restMillis(long now) {
    long quiet = now - lastCut;
    if (now - busyUntil < 0) {
      return GATHER_MS;
    }
    return doorbell
        ? backoff.restMillis(now, (int) Math.min(250, 8 + 2 * quiet))
        : (int) Math.min(100, 10 + quiet / 100);
  }
}
