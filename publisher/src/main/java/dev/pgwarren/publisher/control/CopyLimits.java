package dev.pgwarren.publisher.control;

/**
 * What the copies of all replicas together may take of the primary.
 *
 * @param readers the sessions that read at once
 * @param rate bytes a second, or 0 for no limit
 */
public record CopyLimits(int readers, long rate) {
  public static final CopyLimits DEFAULT = new CopyLimits(8, 0);

  /** Below this, the readers would hold their snapshots for minutes to send one message. */
  public static final long LOWEST_RATE = 64 << 10;
}
