package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.Stages;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.common.wire.Position;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * The work of one copy job, largest table first. A worker that finds nothing to do on one table
 * goes on to the next, so indexes are built while other tables load.
 */
final class CopyQueue {
  private static final int MOST_TOGETHER = 50;

  private final List<LargeTable> large = new ArrayList<>();
  private final Deque<CopyTask> small = new ArrayDeque<>();
  private boolean closed;

  /**
   * Puts small tables together, but leaves each worker several transactions.
   *
   * @param whole those that are not staged, largest first
   * @param alone those that must not hold others back
   * @param locks what one transaction may take
   */
  synchronized void fill(
      List<LargeTable> staged,
      List<TableState> whole,
      ToLongFunction<TableState> bytes,
      Set<Long> alone,
      Slicing slicing,
      int locks) {
    large.addAll(staged);
    int most = Math.min(MOST_TOGETHER, whole.size() / (4 * slicing.workers()));
    List<TableState> group = new ArrayList<>();
    long groupBytes = 0;
    int groupLocks = 0;
    for (TableState table : whole) {
      // Its indexes are built too.
      int needed = 2 * Stages.locks(table.shape());
      groupBytes += bytes.applyAsLong(table);
      groupLocks += needed;
      if (!group.isEmpty()
          && (group.size() >= most
              || groupBytes > slicing.large()
              || groupLocks > locks
              || alone.contains(table.id())
              || alone.contains(group.get(0).id()))) {
        small.add(task(group, bytes, slicing));
        group.clear();
        groupBytes = bytes.applyAsLong(table);
        groupLocks = needed;
      }
      group.add(table);
    }
    if (!group.isEmpty()) {
      small.add(task(group, bytes, slicing));
    }
  }

  private static CopyTask task(
      List<TableState> group, ToLongFunction<TableState> bytes, Slicing slicing) {
    return new CopyTask.Tables(
        List.copyOf(group), bytes.applyAsLong(group.get(0)) > slicing.large());
  }

  /** Null if nothing can be done just now. */
  synchronized @Nullable CopyTask take() {
    if (closed) {
      return null;
    }
    for (LargeTable table : large) {
      CopyTask task = table.take();
      if (task != null) {
        return task;
      }
    }
    return small.poll();
  }

  /** Whether {@link #take} will never give anything again. */
  synchronized boolean exhausted() {
    return closed || (small.isEmpty() && large.stream().allMatch(LargeTable::exhausted));
  }

  /** Hands out no more. Returns whether it was open. */
  synchronized boolean close() {
    boolean open = !closed;
    closed = true;
    return open;
  }

  /** The positions that the copies under way rest on. */
  synchronized List<Position> positions() {
    return large.stream().map(LargeTable::latest).filter(Objects::nonNull).distinct().toList();
  }
}
