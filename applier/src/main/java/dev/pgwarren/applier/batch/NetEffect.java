package dev.pgwarren.applier.batch;

import java.util.ArrayList;
import java.util.List;

/**
 * The sum of changes to any number of tables. Each old image counts -1 and each new one +1, so what
 * is left is the difference between two snapshots, in whatever order the triggers fired.
 */
public final class NetEffect implements AutoCloseable {
  private static final int ROW_OVERHEAD = 64;

  private final Scratch scratch;
  private final List<TableEffect> tables = new ArrayList<>();
  private final long budget;
  private long held;

  public NetEffect(HeapShare heap) {
    this(heap, Math.min(heap.bytes() / 10, 12L << 20));
  }

  /** Rows beyond this many bytes go to disk. */
  NetEffect(HeapShare heap, long budget) {
    scratch = new Scratch(heap);
    this.budget = budget;
  }

  public TableEffect table(Layout layout) {
    TableEffect table = new TableEffect(this, layout);
    tables.add(table);
    return table;
  }

  public Scratch scratch() {
    return scratch;
  }

  void release(Row row) {
    held -= row.bytes.length + ROW_OVERHEAD;
  }

  void hold(Row row) {
    held += row.bytes.length + ROW_OVERHEAD;
    if (held > budget) {
      tables.forEach(TableEffect::spill);
      held = 0;
    }
  }

  @Override
  public void close() {
    scratch.close();
  }
}
