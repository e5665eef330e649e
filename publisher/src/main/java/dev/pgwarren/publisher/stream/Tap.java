package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.plan.Batch;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;

/**
 * Keeps the parts of the batches that the main stream has just sent, so that the log is read once
 * for all streams. It never holds that stream up: what does not fit is read from the log again.
 */
final class Tap {
  private static final Duration PATIENCE = Duration.ofSeconds(1);

  private final long capacity;
  private final NavigableMap<Long, List<Envelope>> complete = new TreeMap<>();
  private List<Envelope> current = new ArrayList<>();
  private long held;
  private long passed;
  private boolean wanted;

  Tap(long capacity, long newest) {
    this.capacity = capacity;
    passed = newest;
  }

  synchronized void wanted(boolean value) {
    wanted = value;
  }

  synchronized void offer(Envelope envelope) {
    if (envelope.message() instanceof Message.Heartbeat beat) {
      passed = beat.newest().batch();
      notifyAll();
    } else if (envelope.message() instanceof Message.BatchPart part) {
      int size = envelope.payload().remaining();
      if (part.part() != current.size() || !wanted || held + size > capacity) {
        held -= bytes(current);
        current = new ArrayList<>();
      }
      if (part.part() == current.size() && wanted && held + size <= capacity) {
        current.add(copy(envelope));
        held += size;
      }
      if (part.last()) {
        if (!current.isEmpty()) {
          complete.put(part.to().batch(), current);
        }
        current = new ArrayList<>();
        passed = part.to().batch();
        notifyAll();
      }
    }
  }

  /**
   * The parts of the batch after this one, for the caller to use up. Empty if they were not kept.
   */
  synchronized List<Envelope> after(Batch from) throws InterruptedException {
    long deadline = System.nanoTime() + PATIENCE.toNanos();
    while (passed <= from.number() && deadline - System.nanoTime() > 0) {
      TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
    }
    List<Envelope> parts = complete.getOrDefault(from.number() + 1, List.of());
    return parts.stream()
            .allMatch(part -> ((Message.BatchPart) part.message()).from().equals(from.position()))
        ? parts.stream().map(Tap::copy).toList()
        : List.of();
  }

  synchronized void release(long upTo) {
    Map<Long, List<Envelope>> done = complete.headMap(upTo, true);
    done.values().forEach(parts -> held -= bytes(parts));
    done.clear();
  }

  private static long bytes(List<Envelope> parts) {
    return parts.stream().mapToLong(part -> part.payload().remaining()).sum();
  }

  private static Envelope copy(Envelope part) {
    ByteBuffer payload =
        ByteBuffer.allocate(part.payload().remaining()).put(part.payload().duplicate());
    return new Envelope(part.history(), part.message(), payload.flip());
  }
}
