package dev.pgwarren.applier.effect;

import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.PriorityQueue;
import org.jspecify.annotations.Nullable;

/** Merges sorted rows, adding up the counts of equal ones and leaving out those that cancel. */
final class Merge implements Iterator<Row> {
  private record Head(Row row, Iterator<Row> rest) {}

  private final PriorityQueue<Head> heads =
      new PriorityQueue<>((a, b) -> a.row().compareTo(b.row()));
  private @Nullable Row next;

  Merge(List<Iterator<Row>> sources) {
    sources.forEach(this::advance);
  }

  @Override
  public boolean hasNext() {
    while (next == null && !heads.isEmpty()) {
      Row sum = new Row(heads.element().row().bytes);
      while (!heads.isEmpty() && heads.element().row().equals(sum)) {
        Head head = heads.remove();
        sum.count += head.row().count;
        advance(head.rest());
      }
      next = sum.count == 0 ? null : sum;
    }
    return next != null;
  }

  @Override
  public Row next() {
    Row row = hasNext() ? next : null;
    if (row == null) {
      throw new NoSuchElementException();
    }
    next = null;
    return row;
  }

  private void advance(Iterator<Row> source) {
    if (source.hasNext()) {
      heads.add(new Head(source.next(), source));
    }
  }
}
