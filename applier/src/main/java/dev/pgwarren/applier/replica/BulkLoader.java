package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/**
 * What a replica needs to be copied into by several connections at once, and to keep {@link
 * StagedCopy staged copies}. It shares its target's connection, and joins its transaction.
 */
public interface BulkLoader extends StageStore, RangeSums {
  /** What {@link CopyTarget#copy} will ask its source for. */
  record Format(List<String> columns, boolean binary) {}

  /**
   * A table as the replica has it.
   *
   * @param sameTypes whether it takes the primary's values as they are
   * @param blocks 0 if it has no rows
   * @param mark changes if it is rewritten, emptied or loses a column
   */
  record Contents(boolean sameTypes, long blocks, String mark) {}

  /** Said in advance, so that one request can name many tables. */
  List<Format> formats(Selection selection, List<TableState> tables, Set<Long> careful);

  /** The ids of those of these tables that may have rows. */
  Set<Long> filled(List<TableState> tables);

  /** The ids of those that have indexes, and that a staging table is not likely to replace. */
  Set<Long> irreplaceable(List<TableState> tables);

  Contents contents(TableMapping mapping, TableState table);

  /** Gathers a slice's rows, and returns how many there were. */
  long load(StagedCopy copy, TableMapping mapping, TableSource slice)
      throws IOException, InterruptedException;

  /** Sets aside what has changed. Returns false if the primary's log could not tell. */
  boolean receiveChanges(StagedCopy copy, TableMapping mapping, TableSource changes)
      throws IOException, InterruptedException;

  /**
   * In the same transaction, puts those changes into what is gathered, and returns by how many rows
   * that has grown.
   */
  long applyChanges(StagedCopy copy, TableMapping mapping);

  /**
   * Makes the gathered rows the table's, builds its indexes and discards the copy. Opens the
   * transaction, and leaves it open. Returns false, having done nothing, if the rows that were
   * compared are no longer there.
   */
  boolean publish(
      StagedCopy copy,
      Selection selection,
      TableState table,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException;
}
