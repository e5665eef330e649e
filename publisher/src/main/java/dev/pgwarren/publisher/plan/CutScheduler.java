package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.process.IdleBackoff;
import java.util.function.DoubleSupplier;

/**
 * Decides how long the cutter rests. Under a light load it cuts at once, for latency. Under a
 * stream of commits it lets changes gather, and keeps writers from ringing, since notifying commits
 * queue on one lock.
 *
 * <p>A batch has a fixed cost in every process that it passes, so a short delay is bought with
 * processor time. Changes gather briefly while this machine has time to spare, and longer as it
 * runs out. The primary may be another machine, so the cutter also rests for as long as a cut took.
 */
public final class CutScheduler {
  private static final long WINDOW_MS = 200;
  private static final int BUSY_BATCHES = 20;
  private static final int BUSY_CHANGES = 100;
  private static final int SHORTEST_GATHER_MS = 1;
  private static final int LONGEST_GATHER_MS = 40;
  private static final double SPARE_BELOW = 0.7;
  private static final double SHORT_ABOVE = 0.8;

  private final boolean doorbell;
  private final DoubleSupplier machineLoad;
  private final IdleBackoff backoff;
  private long windowStart;
  private int batches;
  private long changes;
  private long busyUntil;
  private long lastCut;
  private long lastCutTook;
  private int gather = SHORTEST_GATHER_MS;

  /** {@code machineLoad} gives the processors' busy share since it was last asked. */
  public CutScheduler(boolean doorbell, DoubleSupplier machineLoad, long now) {
    this.machineLoad = machineLoad;
    this.doorbell = doorbell;
    windowStart = now;
    busyUntil = now;
    lastCut = now;
    backoff = new IdleBackoff(now);
  }

  public void cut(long now, long tookMillis, long batchChanges) {
    if (now - windowStart > WINDOW_MS) {
      adapt(machineLoad.getAsDouble());
      windowStart = now;
      batches = 0;
      changes = 0;
    }
    batches++;
    // One bulk write is not a stream of commits.
    changes += Math.min(batchChanges, BUSY_CHANGES / 4);
    lastCut = now;
    lastCutTook = tookMillis;
    backoff.reset(now);
    if (batches >= BUSY_BATCHES || changes >= BUSY_CHANGES) {
      busyUntil = now + WINDOW_MS;
    }
  }

  // The writers come first, so it gives way sooner than it comes back.
  private void adapt(double load) {
    if (load > SHORT_ABOVE) {
      gather = Math.min(LONGEST_GATHER_MS, 4 * gather);
    } else if (load < SPARE_BELOW) {
      gather = Math.max(SHORTEST_GATHER_MS, gather / 2);
    }
  }

  /** A writer has rung, though it may not have committed. Others were silent meanwhile. */
  public void notified(long now) {
    backoff.reset(now);
  }

  /** Whether commits stream in, so that no ring should end the rest. */
  public boolean gathers(long now) {
    return now - busyUntil < 0;
  }

  public boolean wantsNotification(long now) {
    return doorbell && !gathers(now);
  }

  /**
   * Polls cover a missed ring, which is likeliest just after a cut. The first leaves the batch time
   * to reach a replica.
   */
  public int restMillis(long now) {
    long quiet = now - lastCut;
    if (gathers(now)) {
      return (int) Math.min(LONGEST_GATHER_MS, Math.max(gather, lastCutTook));
    }
    return doorbell
        ? backoff.restMillis(now, (int) Math.min(250, 8 + 2 * quiet))
        : (int) Math.min(100, 10 + quiet / 100);
  }
}
