package dev.pgwarren.applier.policy;

/**
 * How a replica gets its tables' rows.
 *
 * @param workers the tables or slices that are copied at once
 * @param adopt take over tables that have rows, and move only what differs
 * @param compress have copies and replays compressed on their way through the broker
 */
public record CopyPolicy(int workers, boolean adopt, boolean compress) {
  /** Their messages in flight must fit in the applier's queue and heap. */
  public static final int MOST_WORKERS = 16;

  public static final CopyPolicy DEFAULT =
      new CopyPolicy(
          Math.max(4, Math.min(8, Runtime.getRuntime().availableProcessors())), false, false);
}
