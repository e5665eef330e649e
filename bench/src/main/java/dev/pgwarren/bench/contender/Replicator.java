package dev.pgwarren.bench.contender;

import java.util.Map;

/** Replicates every table of the schema {@code public}. The defaults replicate nothing. */
public interface Replicator extends AutoCloseable {
  /** Does all that a user would do to fill empty replicas. The copy may still be running. */
  default void start() {}

  /** Before the start: it is to replicate views, functions and grants too, if it can. */
  default void allObjects() {}

  /** Whether the replicator's own bookkeeping says that the copy is over. */
  default boolean settled() {
    return true;
  }

  /** Whether changes go on arriving after the copy. */
  default boolean follows() {
    return true;
  }

  /** Fails if a process has ended. */
  default void check() {}

  /** Every process that moves changes, by its job. A pause freezes them all. */
  default Map<String, ProcessHandle> processes() {
    return Map.of();
  }

  @Override
  default void close() {}
}
