package dev.pgwarren.applier.apply;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** What outlasts a follower that stops, for the next one on the same link. */
public final class Memory {
  private final Set<Long> rejecting = ConcurrentHashMap.newKeySet();
  private final Map<Order, Outcome> outcomes = new LinkedHashMap<>();
  private @Nullable Failure stop;
  private @Nullable Order skip;
  private long skipped;

  /** Why the replica is stopped, until it has got past that. */
  public @Nullable Failure stop() {
    return stop;
  }

  /** Returns whether this is news. */
  public boolean stopped(Failure cause) {
    boolean news =
        stop == null
            || stop.condition() != cause.condition()
            || !withoutNumbers(stop).equals(withoutNumbers(cause));
    stop = cause;
    if (skip != null) {
      outcomes.put(skip, Outcome.failed("the replica is still stopped: " + cause.text()));
      skip = null;
    }
    return news;
  }

  // The same row stops a later attempt, which takes in more batches.
  private static String withoutNumbers(Failure failure) {
    return failure.text().replaceAll("batch \\d+", "");
  }

  void resumed(long batch) {
    stop = null;
    if (skip != null) {
      outcomes.put(skip, Outcome.of(batch, skipped));
      skip = null;
    }
  }

  boolean skipping() {
    return skip != null;
  }

  void skip(Order order) {
    if (skip == null) {
      skip = order;
      skipped = 0;
    }
  }

  void setAside(long rows) {
    skipped += rows;
  }

  void answer(Order order, Outcome outcome) {
    outcomes.put(order, outcome);
  }

  /** The orders that are done and not yet answered. */
  Map<Order, Outcome> outcomes() {
    return outcomes;
  }

  /** The tables whose COPY failed on a row, and that are therefore loaded row by row. */
  Set<Long> rejecting() {
    return rejecting;
  }
}
