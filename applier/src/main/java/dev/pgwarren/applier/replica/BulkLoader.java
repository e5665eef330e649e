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
public interface BulkLoader {
  /** What {@link ReplicaTarget#copy} will ask its source for. */
  record Format(List<String> columns, boolean binary) {}

  /**
   * A table as the replica has it.
   *
   * @param sameTypes whether it takes the primary's values as they are
   * @param blocks 0 if it has no rows
   * @param mark changes if it is rewritten, emptied or loses a column
   */
  record Contents(boolean sameTypes, long blocks, String mark) {}

  /** A staged copy with the steps that it has committed. */
  record Stored(StagedCopy copy, List<StagedCopy.Piece> pieces) {}

  /** Said in advance, so that one request can name many tables. */
  List<Format> formats(Selection selection, List<TableState> tables, Set<Long> careful);

  /** Whether the applier's role may make the tables of a staged copy. */
  boolean mayStage(boolean underRule);

  /** The ids of those of these tables that may have rows. */
  Set<Long> filled(List<TableState> tables);

  Contents contents(TableMapping mapping, TableState table);

  List<Stored> stored();

  void create(StagedCopy copy, TableState table);

  /** Stores the new record, and gives the rows that are gathered its columns. */
  void update(StagedCopy before, StagedCopy after);

  void discard(StagedCopy copy);

  void record(StagedCopy copy, StagedCopy.Piece piece);

  /** Commits, unless the token no longer holds. A crash of the replica may take the commit back. */
  void commit(String token);

  void addPrimarySums(StagedCopy copy, TableSource slice) throws IOException, InterruptedException;

  void subtractOwnSums(StagedCopy copy, TableState table, int slice);

  /** The ranges whose sums do not cancel, but no more than {@code limit}. */
  List<Integer> differing(StagedCopy copy, int limit);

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
