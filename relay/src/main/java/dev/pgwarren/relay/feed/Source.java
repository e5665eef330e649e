package dev.pgwarren.relay.feed;

import dev.pgwarren.common.table.TableName;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What consumers have of one table or partition. {@link Sources} changes it. */
final class Source {
  /** What is to be done once the reader has caught up. */
  enum Task {
    /** Compare it with the catalog. */
    REVIEW,
    /** Consumers may hold rows that it no longer has, or lack some. */
    MISSED,
    /** Send its rows. */
    SNAPSHOT,
    /** Its parent was truncated, and its own truncation has yet to follow. */
    WIPED
  }

  /** As {@code feed_table.state} holds it. */
  record State(
      @Nullable List<Long> parents,
      boolean sent,
      @Nullable Set<Task> tasks,
      @Nullable String born,
      @Nullable Description known,
      @Nullable Integer announced) {
    /** Of a table about which nothing is on record. */
    static final State UNKNOWN = new State(null, true, null, null, null, null);
  }

  final long rel;
  final Set<Task> tasks = EnumSet.noneOf(Task.class);

  /** The name that its messages carry; null while the feed does not send it. */
  @Nullable TableName name;

  @Nullable List<Long> parents;

  /** Whether consumers may hold rows of it. */
  boolean sent;

  /** Its layout when it got its triggers, until there is a description. */
  @Nullable String born;

  /** As of its last review. */
  @Nullable Description known;

  /** The signature of the last schema notice under its name. */
  @Nullable Integer announced;

  Source(long rel, @Nullable TableName name, State state) {
    this.rel = rel;
    this.name = name;
    parents = state.parents();
    sent = state.sent();
    born = state.born();
    known = state.known();
    announced = state.announced();
    tasks.addAll(Objects.requireNonNullElse(state.tasks(), Set.of()));
  }

  State state() {
    return new State(parents, sent, Set.copyOf(tasks), born, known, announced);
  }
}
