package dev.pgwarren.common.process;

import java.time.Duration;

/**
 * The intervals that a test may shorten. None of them bears on what is replicated.
 *
 * @param longestRetry the longest rest between two attempts to reach a server
 * @param standby between a standby publisher's attempts to take over
 * @param tableCheck between looks for new tables, changed triggers and changed routes
 * @param cleaning between attempts to free the log
 * @param settling how long replicas have to find a new publisher, before they count as absent
 */
public record Timings(
    Duration longestRetry,
    Duration standby,
    Duration tableCheck,
    Duration cleaning,
    Duration settling) {
  public static final Timings DEFAULT =
      new Timings(
          Duration.ofSeconds(3),
          Duration.ofMillis(500),
          Duration.ofSeconds(1),
          Duration.ofSeconds(3),
          Duration.ofSeconds(15));
}
