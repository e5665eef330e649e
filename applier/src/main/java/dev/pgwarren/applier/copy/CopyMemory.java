package dev.pgwarren.applier.copy;

import dev.pgwarren.common.process.Ticker;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongSupplier;

/**
 * What one copy job leaves to the next. Each set has the primary's ids of tables.
 *
 * @param rejecting their bulk load failed on a row, so they are written with care
 * @param unstaged the replica cannot even hold one of their rows aside
 * @param begunWhole they are large, and were begun in one piece; the next attempt is staged
 * @param alone they were in a transaction that failed
 * @param replaced the user has asked for their rows to be replaced, so they are not compared
 * @param announced keeps a job that finds every table locked from filling the log
 */
record CopyMemory(
    Set<Long> rejecting,
    Set<Long> unstaged,
    Set<Long> begunWhole,
    Set<Long> alone,
    Set<Long> replaced,
    CopyProgress progress,
    Ticker announced) {
  CopyMemory(LongSupplier nanos) {
    this(
        ConcurrentHashMap.newKeySet(),
        ConcurrentHashMap.newKeySet(),
        ConcurrentHashMap.newKeySet(),
        ConcurrentHashMap.newKeySet(),
        ConcurrentHashMap.newKeySet(),
        new CopyProgress(nanos),
        new Ticker(Duration.ofSeconds(10), nanos));
  }

  void copied(long table) {
    List.of(rejecting, unstaged, begunWhole, alone, replaced).forEach(ids -> ids.remove(table));
  }
}
