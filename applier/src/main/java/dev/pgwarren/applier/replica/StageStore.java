package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.TableState;
import java.util.List;

/** Keeps the records of {@link StagedCopy staged copies}. */
public interface StageStore {
  /** A staged copy with the steps that it has committed. */
  record Stored(StagedCopy copy, List<StagedCopy.Piece> pieces) {}

  /** Whether the applier's role may make the tables of a staged copy. */
  boolean mayStage(boolean underRule);

  List<Stored> stored();

  void create(StagedCopy copy, TableState table);

  /** Stores the new record, and gives the rows that are gathered its columns. */
  void update(StagedCopy before, StagedCopy after);

  void discard(StagedCopy copy);

  void record(StagedCopy copy, StagedCopy.Piece piece);

  /** Commits, unless the token no longer holds. A crash of the replica may take the commit back. */
  void commit(String token);
}
