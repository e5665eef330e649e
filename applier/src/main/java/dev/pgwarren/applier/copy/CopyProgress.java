package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Survey;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** How far the copy of all tables has come, however many jobs it takes. */
final class CopyProgress {
  private static final long SECOND = 1_000_000_000L;
  private static final int RATE_SECONDS = 30;
  private static final long TELLING_BYTES = 1 << 20;

  private static final class Entry {
    final String name;
    final Survey.Size size;
    long bytesDone;
    long rows;
    long estimate;
    @Nullable String step;

    Entry(String name, Survey.Size size) {
      this.name = name;
      this.size = size;
      estimate = size.rows();
    }
  }

  private record Sample(long nanos, long moved) {}

  private final LongSupplier nanos;
  private final Map<Long, Entry> left = new HashMap<>();
  private final Set<Entry> inHand = new LinkedHashSet<>();
  private final Deque<Sample> samples = new ArrayDeque<>();
  private @Nullable Entry last;
  private int tablesDone;
  private long bytes;
  private long bytesDone;
  // Leaves out what a job found done, which would look like speed.
  private long moved;

  CopyProgress(LongSupplier nanos) {
    this.nanos = nanos;
  }

  /** A job begins. Unless tables were left over, so does a new count. */
  synchronized void begin(List<TableState> tables, Function<TableState, Survey.Size> sizes) {
    if (tables.stream().noneMatch(table -> left.containsKey(table.id()))) {
      left.clear();
      samples.clear();
      tablesDone = 0;
      bytes = 0;
      bytesDone = 0;
      moved = 0;
    }
    for (Entry entry : left.values()) {
      bytes -= entry.size.bytes();
      bytesDone -= entry.bytesDone;
    }
    left.clear();
    inHand.clear();
    last = null;
    for (TableState table : tables) {
      Entry entry = new Entry(table.shape().name().toString(), sizes.apply(table));
      left.put(table.id(), entry);
      bytes += entry.size.bytes();
    }
    samples.add(new Sample(nanos.getAsLong(), moved));
  }

  /** An earlier job had come this far with the table. */
  synchronized void resumed(long table, double fraction, long rows) {
    long before = moved;
    set(requireNonNull(left.get(table)), fraction, rows);
    moved = before;
  }

  /** A table that travels whole has had this part. */
  synchronized void received(long table, Message.RowsPart part) {
    Entry entry = left.get(table);
    if (entry != null) {
      entry.estimate = part.estimate() > 0 ? part.estimate() : entry.estimate;
      double known = entry.estimate == 0 ? 0 : (double) part.rows() / entry.estimate;
      advanced(table, part.last() ? 1 : Math.min(1, known), part.rows(), null);
    }
  }

  synchronized void advanced(long table, double fraction, long rows, @Nullable String step) {
    Entry entry = left.get(table);
    if (entry != null) {
      set(entry, fraction, rows);
      entry.step = step;
      inHand.add(entry);
      last = entry;
    }
  }

  /** Returns which of how many tables it was. */
  synchronized String finished(long table) {
    Entry entry = left.remove(table);
    if (entry != null) {
      set(entry, 1, entry.rows);
      inHand.remove(entry);
      tablesDone++;
    }
    return "table " + tablesDone + " of " + (tablesDone + left.size());
  }

  private void set(Entry entry, double fraction, long rows) {
    long gain = (long) (fraction * (double) entry.size.bytes()) - entry.bytesDone;
    entry.bytesDone += gain;
    entry.rows = rows;
    bytesDone += gain;
    moved += Math.max(0, gain);
  }

  /** Null until the job has a table in hand. */
  synchronized Report.@Nullable Progress now() {
    Entry shown =
        inHand.stream().max(Comparator.comparingLong(entry -> entry.size.bytes())).orElse(last);
    if (shown == null || left.isEmpty()) {
      return null;
    }
    long time = nanos.getAsLong();
    if (time - samples.getLast().nanos() >= SECOND) {
      samples.add(new Sample(time, moved));
    }
    while (samples.size() > RATE_SECONDS) {
      samples.pop();
    }
    Sample first = samples.getFirst();
    long took = time - first.nanos();
    // A small table that came first says nothing of the pace.
    boolean telling = took >= SECOND / 4 && moved >= Math.min(TELLING_BYTES, bytes / 100);
    long rate = telling ? (long) (1e9 * (double) (moved - first.moved()) / (double) took) : 0;
    return new Report.Progress(
        tablesDone,
        tablesDone + left.size(),
        shown.name,
        shown.rows,
        shown.estimate,
        bytesDone,
        bytes,
        rate,
        rate == 0 || bytesDone >= bytes ? null : (bytes - bytesDone + rate - 1) / rate,
        shown.step);
  }
}
