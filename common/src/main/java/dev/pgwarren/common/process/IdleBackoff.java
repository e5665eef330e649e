package dev.pgwarren.common.process;

/**
 * Lengthens a loop's rest once nothing has happened for a while, since waking is all it costs.
 * Times are in milliseconds, as {@link #now} gives them.
 */
public final class IdleBackoff {
  private static final int IDLE_AFTER = 10_000;
  private static final int IDLE_REST = 1000;

  private long lastActive;

  public IdleBackoff(long now) {
    lastActive = now;
  }

  public static long now() {
    return System.nanoTime() / 1_000_000;
  }

  /** Something has happened. */
  public void reset(long now) {
    lastActive = now;
  }

  public int restMillis(long now, int whileActive) {
    return now - lastActive > IDLE_AFTER ? IDLE_REST : whileActive;
  }
}
