package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.StageStore;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Hands out the steps of one {@link StagedCopy}. The slices of a stage may run at once; the steps
 * in capitals run alone.
 *
 * <pre>
 *   DIVIDE --+--> sums of both sides --> COMPARE --+--> rows --> FINISH
 *            +-------- nothing to compare ---------+
 * </pre>
 */
final class LargeTable {
  private final TableState table;
  private final Survey.Size size;
  private final Deque<CopyTask> waiting = new ArrayDeque<>();
  private final Map<StagedCopy.Step, Set<Integer>> done = new EnumMap<>(StagedCopy.Step.class);
  // The rows of each slice that is under way.
  private final Map<Integer, Long> arriving = new HashMap<>();
  private @Nullable StagedCopy copy;
  private @Nullable Position latest;
  private long dividedAt;
  private long rows;
  private int running;
  private boolean finishing;

  LargeTable(TableState table, Survey.Size size, StageStore.@Nullable Stored stored) {
    this.table = table;
    this.size = size;
    if (stored != null) {
      planned(stored.copy());
      stored.pieces().forEach(this::committed);
    }
  }

  TableState table() {
    return table;
  }

  Survey.Size size() {
    return size;
  }

  synchronized StagedCopy copy() {
    return requireNonNull(copy);
  }

  /** The rows that are gathered, with those of the slices under way. */
  synchronized long rows() {
    return rows + arriving.values().stream().mapToLong(Long::longValue).sum();
  }

  /** A slice that has not committed has had so many rows. */
  synchronized void arrived(int slice, long count) {
    arriving.put(slice, count);
  }

  /** The newest position that any of it was read at; null before it is divided. */
  synchronized @Nullable Position latest() {
    return latest;
  }

  synchronized void planned(StagedCopy next) {
    copy = next;
    latest = latest == null ? next.since() : latest;
  }

  /** It was divided in the snapshot that the job opened as this one in turn. */
  synchronized void dividedIn(long serial) {
    dividedAt = serial;
  }

  synchronized void committed(StagedCopy.Piece piece) {
    done.computeIfAbsent(piece.step(), step -> new HashSet<>()).add(piece.slice());
    rows += piece.rows();
    arriving.remove(piece.slice());
    if (latest == null || piece.at().batch() > latest.batch()) {
      latest = piece.at();
    }
  }

  /**
   * Whether a slice may be read in this snapshot. Rows move between blocks with no batch to show
   * it, so there the batch does not say which snapshot is the older.
   */
  synchronized boolean readableIn(Position at, long serial) {
    return at.batch() >= copy().since().batch()
        && (copy().division().byKey() || serial > dividedAt);
  }

  /** Whether the copy may be completed in this snapshot, though it is not a fresh one. */
  synchronized boolean completableIn(Position at) {
    return copy().division().byKey() && at.batch() >= requireNonNull(latest).batch();
  }

  /** From 0 to 1. A comparison's sums are most of its work. */
  synchronized double fraction() {
    if (copy == null) {
      return 0;
    }
    StagedCopy.Comparison comparison = copy.comparison();
    if (comparison != null && comparison.differing() == null) {
      return 0.35 * (share(StagedCopy.Step.PRIMARY_SUMS, 0) + share(StagedCopy.Step.OWN_SUMS, 0));
    }
    return comparison == null
        ? share(StagedCopy.Step.ROWS, slicesArrived())
        : 0.7 + 0.3 * share(StagedCopy.Step.ROWS, 0);
  }

  // By the primary's estimate of the rows, which may be low or absent.
  private double slicesArrived() {
    double each = (double) size.rows() / copy().count(StagedCopy.Step.ROWS);
    return size.rows() <= 0
        ? 0
        : arriving.values().stream().mapToDouble(count -> Math.min(1, count / each)).sum();
  }

  private double share(StagedCopy.Step step, double underWay) {
    int count = copy().count(step);
    return count == 0 ? 1 : (done.getOrDefault(step, Set.of()).size() + underWay) / count;
  }

  /** Null if the next step must wait for those that run, or there is none. */
  synchronized @Nullable CopyTask take() {
    if (waiting.isEmpty() && running == 0 && !finishing) {
      nextStage();
    }
    CopyTask task = waiting.poll();
    running += task == null ? 0 : 1;
    return task;
  }

  /** A step that was taken has committed. */
  synchronized void release() {
    running--;
  }

  /** Whether its last step has been taken. */
  synchronized boolean exhausted() {
    return finishing;
  }

  private void nextStage() {
    if (copy == null) {
      waiting.add(new CopyTask.Divide(this));
      return;
    }
    int slices = Math.max(copy.count(StagedCopy.Step.OWN_SUMS), copy.count(StagedCopy.Step.ROWS));
    for (int slice = 0; slice < slices; slice++) {
      for (StagedCopy.Step step : StagedCopy.Step.values()) {
        if (slice < copy.count(step) && !done.getOrDefault(step, Set.of()).contains(slice)) {
          waiting.add(new CopyTask.Slice(this, step, slice));
        }
      }
    }
    if (waiting.isEmpty()) {
      finishing = copy.count(StagedCopy.Step.OWN_SUMS) == 0;
      waiting.add(finishing ? new CopyTask.Finish(this) : new CopyTask.Compare(this));
    }
  }
}
