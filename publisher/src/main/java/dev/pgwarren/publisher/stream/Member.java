package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Survey;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/** One stream that is served. Another row of its query, or another entry, makes another member. */
final class Member {
  /** A rule fails on some row of this table. */
  record Fault(long table, String problem, Ticker retry) {}

  private final String name;
  private final String entry;
  private final Row values;
  private final long since;
  private final Map<Long, Survey.Size> sizes = new ConcurrentHashMap<>();
  private final Ticker sizesExpire = Ticker.after(Duration.ofHours(1));
  // One stream's stalled appliers must not take every turn.
  private final Semaphore replays = new Semaphore(2, true);
  private volatile @Nullable Fault fault;

  /**
   * @param since no replica can go on from before this batch, when the name stood for other rows
   */
  Member(String name, String entry, Row values, long since) {
    this.name = name;
    this.entry = entry;
    this.values = values;
    this.since = since;
  }

  String name() {
    return name;
  }

  String entry() {
    return entry;
  }

  Row values() {
    return values;
  }

  long since() {
    return since;
  }

  Semaphore replays() {
    return replays;
  }

  /** What its tables were lately measured at. */
  Map<Long, Survey.Size> sizes() {
    if (sizesExpire.due()) {
      sizes.clear();
    }
    return sizes;
  }

  @Nullable Fault fault() {
    return fault;
  }

  void fault(@Nullable Fault found) {
    fault = found;
  }
}
