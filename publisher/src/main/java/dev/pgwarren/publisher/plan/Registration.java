package dev.pgwarren.publisher.plan;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A replica as its primary has it on record.
 *
 * @param identity null for one that a promoted primary has yet to meet
 * @param batch null unless its position is in this primary's history
 * @param needs the log is kept after this batch; null once it has been let go
 * @param pause the pause that holds it, or 0
 * @param silentFor since its last report was recorded
 * @param stillFor since {@code needs} last changed
 */
public record Registration(
    String name,
    @Nullable String identity,
    @Nullable Long batch,
    @Nullable Long needs,
    String state,
    long pause,
    Duration silentFor,
    Duration stillFor) {
  /** A replica that has not reported for this long counts as offline. */
  public static final Duration ABSENT = Duration.ofSeconds(15);
}
