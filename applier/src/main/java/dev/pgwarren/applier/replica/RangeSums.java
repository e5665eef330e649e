package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.TableState;
import java.io.IOException;
import java.util.List;

/** Finds the ranges in which a table that has rows differs from the primary's. */
public interface RangeSums {
  void addPrimarySums(StagedCopy copy, TableSource slice) throws IOException, InterruptedException;

  void subtractOwnSums(StagedCopy copy, TableState table, int slice);

  /** The ranges whose sums do not cancel, but no more than {@code limit}. */
  List<Integer> differing(StagedCopy copy, int limit);
}
