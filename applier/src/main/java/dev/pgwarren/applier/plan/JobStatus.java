package dev.pgwarren.applier.plan;

import dev.pgwarren.common.wire.Position;
import org.jspecify.annotations.Nullable;

/**
 * What the one background job is doing.
 *
 * @param at the batch of a comparison's snapshot
 * @param unasked whether it is a comparison that no command waits for, and so gives way
 */
public record JobStatus(Kind kind, @Nullable Position at, boolean unasked) {
  public JobStatus(Kind kind, @Nullable Position at) {
    this(kind, at, false);
  }

  public enum Kind {
    NONE,
    /** None may start just yet. One broke off, and the stream may have a newer catalog. */
    BACKING_OFF,
    /** None runs, and it is this replica's turn to verify by itself. */
    TURN_TO_VERIFY,
    COPYING,
    /** A change of schema waits for a copy to put complete tables in place. */
    ENDING,
    /** A comparison has the primary's snapshot, and waits for the replica to reach its batch. */
    AWAITING_BATCH,
    COMPARING,
    REPAIRING,
    FINISHED
  }

  public static JobStatus of(Kind kind) {
    return new JobStatus(kind, null);
  }

  public boolean exists() {
    return kind != Kind.NONE && kind != Kind.BACKING_OFF && kind != Kind.TURN_TO_VERIFY;
  }
}
