package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Outcome;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Counts what a comparison of one table finds. */
final class Tally {
  private static final int SAMPLES = 5;

  private final List<String> samples = new ArrayList<>();
  private long rows;
  private long missing;
  private long extra;
  private long changed;

  void expected(boolean taken) {
    rows += taken ? 1 : 0;
  }

  void differs(
      boolean onReplica, boolean onPrimary, int copies, Supplier<ConflictHandler.Subject> row) {
    changed += onReplica && onPrimary ? copies : 0;
    extra += onPrimary ? 0 : copies;
    missing += onReplica ? 0 : copies;
    if (samples.size() < SAMPLES) {
      samples.add(row.get().key().replaceFirst("^(key|row) ", ""));
    }
  }

  Outcome.Comparison result(TableName table, long sent, boolean repaired) {
    return new Outcome.Comparison(
        table.toString(),
        rows,
        missing,
        extra,
        changed,
        sent,
        repaired && !samples.isEmpty(),
        samples);
  }
}
