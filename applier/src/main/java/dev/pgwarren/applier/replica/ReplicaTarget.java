package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.ObjectDifference;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One connection to a replica, and all that the applier asks of it. A new kind of replica
 * implements this and nothing else.
 *
 * <p>Any method may throw a {@link TargetException}, or a {@code Failure} for the user. A method
 * that writes joins the open transaction, if there is one. Only {@link #abort} is for other
 * threads.
 */
public interface ReplicaTarget extends AutoCloseable {
  /**
   * A table that the replica has and no stream feeds. {@code rows} is an estimate where it is
   * large.
   */
  record ExistingTable(TableMapping mapping, long relation, long rows) {}

  // The connection.

  /**
   * Takes the lock that lets one applier of the stream work. It is held until the connection ends.
   */
  boolean tryLock();

  /** Prepares the database to be this replica. Returns false if it has been promoted to primary. */
  boolean install();

  /** A further connection to the same replica, for a background job. */
  ReplicaTarget openAnother(String purpose);

  /** Cuts the connection, which fails the call that is waiting on it. */
  void abort();

  @Override
  void close();

  // Transactions.

  /** How many locks a transaction may plan to take, as {@code Stages} counts them. */
  int capacity();

  void begin();

  void commit();

  /** Ends the open transaction, if there is one. */
  void rollback();

  // The stored state.

  /**
   * Makes the caller the only writer, and returns the token that each commit must show. A commit
   * that is under way is waited for, so what is loaded next is complete.
   */
  String claim();

  /** Fails unless the token still holds. */
  void checkClaim(String token);

  ReplicaState load();

  /** Writes what differs, unless the token no longer holds. */
  void save(ReplicaState before, ReplicaState after, String token);

  /** Records that a table holds the snapshot of this batch, unless the token no longer holds. */
  void saveCopied(long table, Position asOf, String token);

  // The schema.

  /** Makes room for the step's rows. Opens the transaction, and leaves it open. */
  Step.Result migrate(Step step);

  /** Whether the next batch's schema change failed, so that the user may be making it by hand. */
  boolean awaitsUser();

  /**
   * Adds the keys, indexes and constraints that ready tables wait for, and prepares the others for
   * their copy.
   */
  Map<Long, TableState> settle(Selection selection, Map<Long, TableState> tables);

  /** Tries again the objects that the replica lacks, and refreshes views. Outside a transaction. */
  default void maintainObjects(ReplicaState state, String token) throws IOException {}

  /** Returns once nothing that {@link #maintainObjects} began can commit any more. */
  default void pauseObjects() throws IOException, InterruptedException {}

  /** How many of the primary's objects the replica lacks. Null if it takes only tables. */
  default @Nullable Integer lackingObjects() {
    return null;
  }

  /** The objects that differ from the primary's. Null if only tables are published. */
  default @Nullable List<ObjectDifference> compareObjects(ReplicaState state) {
    return null;
  }

  /** Keeps the primary's sequence values. */
  default void saveSequences(Collection<Note.Sequence> values) {}

  /** Sets these sequences to the values that were kept. With {@code warn}, logs which it cannot. */
  default void setSequences(Selection selection, Set<Long> ids, boolean warn) {}

  // Rows.

  void truncate(List<TableState> tables);

  /**
   * Writes one table's net effect. With no {@code conflicts}, any surprise is a {@code ROW} error.
   */
  void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler conflicts);

  /** Keeps a row that {@code skip} has set aside. */
  void setAside(ConflictHandler.Subject row, String reason);

  /** The table in which {@link #setAside} keeps rows. */
  default String skippedRowTable() {
    return "pgwarren.skipped_row";
  }

  // Copies and comparisons.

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

  // What the replica holds of its own.

  /** The tables that a step to this selection would take over. */
  List<ExistingTable> existing(Selection selection, Map<Long, TableState> tables);

  /** Watches the tables for a moment, and says whether another session writes to them. */
  default boolean othersWrite(List<ExistingTable> tables) throws InterruptedException {
    return false;
  }

  /** The history under which this database is itself a primary. */
  default Optional<String> ownHistory() {
    return Optional.empty();
  }

  /**
   * Keeps, for a publisher on this database, where each table's rows came from before its primary.
   */
  default void saveOrigins(Map<Long, List<String>> origins) {}
}
