package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/** A connection as copies and comparisons use it. */
public interface CopyTarget extends Transactions, AutoCloseable {
  /** A further connection to the same replica, for a background job. */
  CopyTarget openAnother(String purpose);

  /** Cuts the connection, which fails the call that is waiting on it. */
  void abort();

  @Override
  void close();

  /**
   * Replaces a table's rows, and returns how many the primary sent. Unless it is {@code careful}, a
   * row that the replica rejects may be a {@code ROW} error.
   */
  long copy(
      Selection selection,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException;

  /** Records that a table holds the snapshot of this batch, unless the token no longer holds. */
  void saveCopied(long table, Position asOf, String token);

  void setAside(ConflictHandler.Subject row, String reason);

  /** Without one, a copy has one worker, and takes each table whole through {@link #copy}. */
  default Optional<BulkLoader> loader() {
    return Optional.empty();
  }

  /** Without one, the replica is compared only when a command asks. */
  default Optional<VerifyStore> verifyStore() {
    return Optional.empty();
  }

  /** Opens a transaction that goes on seeing these tables as they are now. */
  void beginSnapshot(List<TableState> tables);

  Outcome.Comparison compare(
      TableMapping mapping,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean repair)
      throws IOException, InterruptedException;
}
