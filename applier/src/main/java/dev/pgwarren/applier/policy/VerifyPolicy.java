package dev.pgwarren.applier.policy;

import java.time.Duration;

/**
 * How an applier compares its replica with the primary by itself.
 *
 * @param every from the start of one pass over a table to that of the next; zero is never
 * @param explicit whether the user gave that, and so wants the tables that travel whole done too
 */
public record VerifyPolicy(Duration every, boolean explicit, OnDifference onDifference) {
  public static final VerifyPolicy DEFAULT =
      new VerifyPolicy(Duration.ofHours(24), false, OnDifference.REPORT);

  public enum OnDifference {
    REPORT,
    REPAIR
  }
}
