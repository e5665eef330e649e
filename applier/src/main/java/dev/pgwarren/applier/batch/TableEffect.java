package dev.pgwarren.applier.batch;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One table's share of a net effect. It can be read any number of times, in the order of its key.
 */
public final class TableEffect {
  private final NetEffect whole;
  private final Layout layout;
  private final List<Run> runs = new ArrayList<>();
  // In the order of arrival, which after a bulk write is nearly sorted.
  private Map<Row, Row> rows = new LinkedHashMap<>();
  private @Nullable List<Row> sorted;
  private boolean removes;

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

  /** Takes over the row. */
  public void add(Row row, int count) {
    sorted = null;
    removes |= count < 0;
    Row present = rows.putIfAbsent(row, row);
    if (present == null) {
      row.count = count;
      whole.account(row, 1);
    } else if ((present.count += count) == 0) {
      rows.remove(row);
      whole.account(row, -1);
    }
  }

  /** Forgets all that was added, as a TRUNCATE does. */
  public void clear() {
    rows.keySet().forEach(row -> whole.account(row, -1));
    rows = new LinkedHashMap<>();
    runs.clear();
    sorted = null;
    removes = false;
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
    if (!rows.isEmpty()) {
      runs.add(Run.write(scratch(), sorted()));
      rows = new LinkedHashMap<>();
      sorted = null;
    }
  }

  private List<Row> sorted() {
    if (sorted == null) {
      sorted = new ArrayList<>(rows.keySet());
      Collections.sort(sorted);
    }
    return sorted;
  }
}
