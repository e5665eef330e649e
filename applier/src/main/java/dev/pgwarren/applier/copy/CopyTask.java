package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.StagedCopy;
import java.util.List;

/** What a worker takes on at a time. Each commits by itself. */
sealed interface CopyTask {
  /**
   * Tables that travel whole, in one request and one transaction.
   *
   * @param lengthy it is one large table that cannot be staged
   */
  record Tables(List<TableState> tables, boolean lengthy) implements CopyTask {}

  /** A step of a large table. */
  sealed interface OfLarge extends CopyTask {
    LargeTable large();
  }

  record Divide(LargeTable large) implements OfLarge {}

  record Slice(LargeTable large, StagedCopy.Step step, int number) implements OfLarge {}

  record Compare(LargeTable large) implements OfLarge {}

  record Finish(LargeTable large) implements OfLarge {}
}
