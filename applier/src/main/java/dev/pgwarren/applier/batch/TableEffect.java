package dev.pgwarren.applier.batch;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One table's share of a net effect. It can be read any number of times, in the order of its key.
 */
public final class TableEffect {
  private final NetEffect whole;
  private final Layout layout;
  private final List<Run> runs = new ArrayList<>();
  // In the order of arrival, which after a bulk write is nearly sorted.
  private List<Row> rows = new ArrayList<>();
  private boolean summed = true;
  private boolean removes;
  private long growth;
  // An old image whose new one should come next.
  private @Nullable Row unpaired;
  private boolean paired = true;

  TableEffect(NetEffect whole, Layout layout) {
    this.whole = whole;
    this.layout = layout;
  }

  public Layout layout() {
    return layout;
  }

  public Scratch scratch() {
    return whole.scratch();
  }

  /** An empty effect that shares this one's memory and scratch file. */
  public TableEffect sibling(Layout otherLayout) {
    return whole.table(otherLayout);
  }

  /** Whether any old image was added. If not, there are only inserts. */
  public boolean removes() {
    return removes;
  }

  /** By how many rows the table grows. */
  public long growth() {
    return growth;
  }

  /** Whether the order of arrival alone shows that no change is a delete. */
  public boolean keepsEveryKey() {
    return paired && unpaired == null && layout.keySize() > 0;
  }

  /** Takes over the row. */
  public void add(Row row, int count) {
    if (unpaired != null) {
      paired = paired && count == 1 && unpaired.sameKey(row, layout.keySize());
    }
    paired &= count >= -1;
    unpaired = count < 0 ? row : null;
    growth += count;
    summed = false;
    removes |= count < 0;
    row.count = count;
    rows.add(row);
    whole.hold(row);
  }

  /** Forgets all that was added, as a TRUNCATE does. */
  public void clear() {
    rows.forEach(whole::release);
    rows = new ArrayList<>();
    runs.clear();
    removes = false;
    growth = 0;
    unpaired = null;
    paired = true;
  }

  /** The rows whose counts are not 0. */
  public Iterator<Row> rows() {
    if (runs.isEmpty()) {
      return sorted().iterator();
    }
    int buffer = Math.max(1024, Math.min(64 * 1024, (8 << 20) / runs.size()));
    List<Iterator<Row>> sources = new ArrayList<>(List.of(sorted().iterator()));
    runs.forEach(run -> sources.add(run.read(buffer)));
    return new Merge(sources);
  }

  /** One change a key or, with no key, one for each distinct row. */
  public Changes changes() {
    return new Changes(rows(), layout.keySize());
  }

  void spill() {
    if (!sorted().isEmpty()) {
      runs.add(Run.write(scratch(), rows));
      rows = new ArrayList<>();
    }
  }

  // Sorting brings equal rows together, and costs less than a hash table and its garbage.
  private List<Row> sorted() {
    if (!summed) {
      Collections.sort(rows);
      List<Row> sums = new ArrayList<>(rows.size());
      for (int at = 0; at < rows.size(); ) {
        Row first = rows.get(at++);
        for (; at < rows.size() && first.equals(rows.get(at)); at++) {
          first.count += rows.get(at).count;
          whole.release(first);
        }
        if (first.count == 0) {
          whole.release(first);
        } else {
          sums.add(first);
        }
      }
      rows = sums;
      summed = true;
    }
    return rows;
  }
}
