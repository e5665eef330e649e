package dev.pgwarren.relay.listen;

import dev.pgwarren.relay.deliver.Event;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * The notifications that one route has yet to deliver. When it is full, the listener waits as long
 * as deliveries go on, and PostgreSQL holds the rest. Once they stall it drops instead, because a
 * listener that never reads fills the server's queue and fails every NOTIFY.
 */
final class Buffer {
  private final int mostEvents;
  private final long mostBytes;
  private final Duration patience;
  private final Deque<Event> events = new ArrayDeque<>();
  private long bytes;
  private long movedAt;

  Buffer(int mostEvents, long mostBytes, Duration patience) {
    this.mostEvents = mostEvents;
    this.mostBytes = mostBytes;
    this.patience = patience;
  }

  /** Returns false if the event was dropped. */
  synchronized boolean add(Event event) throws InterruptedException {
    if (events.isEmpty()) {
      movedAt = System.nanoTime();
    }
    while (events.size() >= mostEvents || bytes + event.payload().length > mostBytes) {
      long left = patience.toNanos() - (System.nanoTime() - movedAt);
      if (left <= 0) {
        return false;
      }
      TimeUnit.NANOSECONDS.timedWait(this, left);
    }
    events.add(event);
    bytes += event.payload().length;
    notifyAll();
    return true;
  }

  /** The oldest events, which stay until they are removed. Empty if none came in time. */
  synchronized List<Event> oldest(int most, Duration wait) throws InterruptedException {
    long deadline = System.nanoTime() + wait.toNanos();
    while (events.isEmpty() && deadline - System.nanoTime() > 0) {
      TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
    }
    return events.stream().limit(most).toList();
  }

  synchronized void remove(int count) {
    for (int i = 0; i < count; i++) {
      bytes -= events.remove().payload().length;
      movedAt = System.nanoTime();
    }
    notifyAll();
  }

  synchronized int size() {
    return events.size();
  }
}
