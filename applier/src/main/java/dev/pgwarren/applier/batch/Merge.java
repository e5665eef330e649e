package dev.pgwarren.applier.batch;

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
  // The least head stays out of the queue, since the runs of a bulk write barely overlap.
  private @Nullable Head least;
  private @Nullable Row next;

  Merge(List<Iterator<Row>> sources) {
    sources.stream().filter(Iterator::hasNext).forEach(s -> heads.add(new Head(s.next(), s)));
    least = heads.poll();
  }

  @Override
  public boolean hasNext() {
    while (next == null && least != null) {
      Row first = least.row();
      int count = first.count;
      least = after(least.rest());
      while (least != null && least.row().equals(first)) {
        count += least.row().count;
        least = after(least.rest());
      }
      // The first may still be in memory, for the next reading.
      next = count == 0 ? null : count == first.count ? first : first.copy();
      if (next != null) {
        next.count = count;
      }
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

  private @Nullable Head after(Iterator<Row> source) {
    if (source.hasNext()) {
      Head head = new Head(source.next(), source);
      if (heads.isEmpty() || head.row().compareTo(heads.element().row()) <= 0) {
        return head;
      }
      heads.add(head);
    }
    return heads.poll();
  }
}
