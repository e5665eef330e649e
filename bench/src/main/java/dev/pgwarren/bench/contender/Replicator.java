package dev.pgwarren.bench.contender;

import java.util.Collection;
import java.util.Map;

/** Replicates every table of the schema {@code public}. The defaults replicate nothing. */
public interface Replicator extends AutoCloseable {
  /** Whether the replicas must have their tables before the start. */
  default boolean needsTables() {
    return false;
  }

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

  /** Its processes, by their jobs. */
  default Map<String, ProcessHandle> processes() {
    return Map.of();
  }

  /** The processes that a pause must freeze, for no change to be read or applied. */
  default Collection<ProcessHandle> movers() {
    return processes().values();
  }

  @Override
  default void close() {}
}
