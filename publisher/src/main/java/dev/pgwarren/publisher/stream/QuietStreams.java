package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.publisher.plan.Batch;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;

/**
 * Decides when a stream hears of the batches that hold nothing for it, with no I/O and no clock.
 * Each message costs its replica a commit, and most batches touch few of many streams. So such
 * batches are joined into one empty span, for a time that grows with the number of streams.
 *
 * <p>Only empty batches are joined. A replica that stands inside a span, or loses one, asks for a
 * replay, as after any gap.
 */
final class QuietStreams {
  private static final long PAUSE_MS_EACH = 5;
  // An applier that hears nothing for three seconds subscribes again.
  private static final long LONGEST_PAUSE_MS = 2000;
  private static final long HEARTBEAT_MS = 900;

  /** The batches after one and up to another hold nothing for a stream. */
  record Run(Batch from, Batch to) {}

  private static final class State {
    Batch emptyAfter;
    long told;
    long toldAt;

    State(Batch at, long now) {
      emptyAfter = at;
      told = -1;
      toldAt = now - LONGEST_PAUSE_MS;
    }
  }

  private final Map<String, State> streams = new HashMap<>();
  private final Map<String, NavigableMap<Long, Batch>> stops = new HashMap<>();

  /** These streams have an applier. Nothing is known of a new one up to this batch. */
  synchronized void listening(Set<String> names, Batch at, long now) {
    streams.keySet().retainAll(names);
    names.forEach(name -> streams.computeIfAbsent(name, key -> new State(at, now)));
    stops.forEach(
        (name, batches) -> {
          State state = streams.get(name);
          batches.headMap((state == null ? at : state.emptyAfter).number(), true).clear();
        });
    stops.values().removeIf(Map::isEmpty);
  }

  /**
   * A replica will stand at this batch, or must get there, so a span ends at it soon. That is
   * certain only if no later batch has been cut yet.
   */
  synchronized void stopAt(String stream, Batch batch) {
    stops.computeIfAbsent(stream, key -> new TreeMap<>()).put(batch.number(), batch);
  }

  /** What the batches up to this one hold for the stream is not known, and needs a replay. */
  synchronized void skipped(String stream, Batch upTo) {
    state(stream).emptyAfter = upTo;
  }

  /** The stream has been sent this batch. */
  synchronized void sent(String stream, Batch batch, long now) {
    skipped(stream, batch);
    state(stream).told = batch.number();
    state(stream).toldAt = now;
  }

  /** The spans that bring a stream up to a batch. They count as sent. */
  synchronized List<Run> catchUp(String stream, Batch to, long now) {
    State state = state(stream);
    List<Batch> ends = new ArrayList<>(stops(stream, state, to));
    ends.add(to);
    List<Run> runs = new ArrayList<>();
    Batch from = state.emptyAfter;
    for (Batch end : ends) {
      if (end.number() > from.number()) {
        runs.add(new Run(from, end));
        from = end;
      }
    }
    sent(stream, to, now);
    return runs;
  }

  /**
   * The streams that should hear now that all is at this batch.
   *
   * @param awaited a batch that a command is waiting for replicas to reach
   */
  synchronized List<String> due(Batch at, long awaited, long now) {
    List<String> due = new ArrayList<>();
    streams.forEach(
        (name, state) -> {
          long pause = state.told < at.number() ? pause() : Math.max(pause(), HEARTBEAT_MS);
          if (now - state.toldAt >= pause
              || (state.told < awaited && awaited <= at.number())
              || !stops(name, state, at).isEmpty()) {
            due.add(name);
          }
        });
    return due;
  }

  /** How long to wait for the batch after this one, before asking what is due. */
  synchronized long restMillis(Batch at) {
    return streams.values().stream().anyMatch(state -> state.told < at.number())
        ? Math.min(pause(), 50)
        : streams.isEmpty() ? 1000 : 250;
  }

  private Collection<Batch> stops(String stream, State state, Batch upTo) {
    NavigableMap<Long, Batch> all = stops.get(stream);
    return all == null
        ? List.of()
        : all.subMap(state.emptyAfter.number(), false, upTo.number(), true).values();
  }

  private long pause() {
    return Math.min(LONGEST_PAUSE_MS, PAUSE_MS_EACH * streams.size());
  }

  private State state(String stream) {
    return requireNonNull(streams.get(stream));
  }
}
