package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd.Incoming;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * The confined appliers' messages, which wait in one line for each applier. An applier that gets no
 * answer repeats its report, so in a single line thousands of them would delay each other ever
 * more.
 */
final class Inbox {
  private static final int OVERHEAD = 256;

  private final long capacity;
  private final Map<Peer, List<Incoming>> waiting = new LinkedHashMap<>();
  private long held;

  /** Appliers repeat whatever goes unanswered, so what comes past this many bytes is dropped. */
  Inbox(long capacity) {
    this.capacity = capacity;
  }

  synchronized void offer(Incoming incoming) {
    if (held >= capacity) {
      return;
    }
    List<Incoming> line = waiting.computeIfAbsent(incoming.from(), peer -> new ArrayList<>());
    if (line.isEmpty() || !Arrays.equals(line.get(line.size() - 1).body(), incoming.body())) {
      line.add(incoming);
      held += size(incoming);
      notifyAll();
    }
  }

  /** All the messages of the applier that has waited longest; none if none comes in time. */
  synchronized List<Incoming> poll(long millis) throws InterruptedException {
    if (waiting.isEmpty()) {
      TimeUnit.MILLISECONDS.timedWait(this, millis);
    }
    Iterator<List<Incoming>> lines = waiting.values().iterator();
    if (!lines.hasNext()) {
      return List.of();
    }
    List<Incoming> line = lines.next();
    lines.remove();
    held -= line.stream().mapToLong(Inbox::size).sum();
    return line;
  }

  private static long size(Incoming incoming) {
    return OVERHEAD + (long) incoming.body().length;
  }
}
