package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.wire.Position;
import org.jspecify.annotations.Nullable;

/**
 * The capture installed in one primary.
 *
 * @param retainedAfter the log holds every batch after this one
 * @param sealed a replica has been promoted in its place
 * @param ancestor where the earlier primary's history ended, if this one was promoted
 * @param promotedReplica this database's identity from when it was a replica
 * @param superseded how it learned that a replica was promoted in its place, unplanned
 * @param rival the primary in whose place it was promoted, while that takes writes too
 */
public record Installation(
    String history,
    @Nullable String stream,
    long retainedAfter,
    boolean sealed,
    @Nullable String problem,
    @Nullable Position ancestor,
    @Nullable String promotedReplica,
    @Nullable String superseded,
    @Nullable String rival) {

  /** Whether no further batch is cut. */
  public boolean ended() {
    return sealed || superseded != null;
  }

  /** Says that this primary and another both take writes, if they do. */
  public @Nullable String twoPrimaries() {
    if (superseded != null) {
      return superseded
          + ", and both take writes; this one feeds no replica, and keeps its log. Stop the writes"
          + " here, and rescue what only this database holds";
    }
    return rival == null
        ? null
        : "the earlier primary "
            + rival
            + " is back, and both take writes. Stop the writes there, and rescue what only it holds";
  }
}
