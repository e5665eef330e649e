package dev.pgwarren.applier.simulation;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A connection to a replica that is held in memory. It has the guarantee checked at each commit.
 */
final class MemoryTarget implements ReplicaTarget {
  /** What outlasts a crash. Tables go by their index. */
  static final class Storage {
    final Map<Long, Set<Integer>> rows = new HashMap<>();
    final Map<Long, MemoryLoader.StagedRows> stages = new TreeMap<>();
    ReplicaState state = ReplicaState.EMPTY;
    int token;
    // What a table holds before it is taken over.
    Set<Integer> restored = Set.of();
    boolean loads;
  }

  private final Simulation world;
  private final Storage storage;
  private final int lockable;
  private final Map<Long, Set<Integer>> written = new HashMap<>();
  private final List<Runnable> staged = new ArrayList<>();
  private Map<Long, Set<Integer>> snapshot = Map.of();
  private UnaryOperator<ReplicaState> saved = state -> state;

  /** A transaction can write to {@code lockable} tables. */
  MemoryTarget(Simulation world, Storage storage, int lockable) {
    this.world = world;
    this.storage = storage;
    this.lockable = lockable;
  }

  @Override
  public ReplicaTarget openAnother(String purpose) {
    return new MemoryTarget(world, storage, lockable);
  }

  @Override
  public int capacity() {
    return 3 * lockable;
  }

  @Override
  public void begin() {
    world.mayCrash();
  }

  @Override
  public void commit() {
    world.mayCrash();
    storage.rows.putAll(written);
    staged.forEach(Runnable::run);
    storage.state = saved.apply(storage.state);
    rollback();
    world.checkGuarantee();
    world.mayCrash();
  }

  @Override
  public void rollback() {
    written.clear();
    staged.clear();
    saved = state -> state;
  }

  @Override
  public String claim() {
    return Integer.toString(++storage.token);
  }

  @Override
  public void checkClaim(String token) {
    world.require(
        token.equals(Integer.toString(storage.token)),
        "a write shows a token that no longer holds");
  }

  @Override
  public ReplicaState load() {
    return storage.state;
  }

  // Only what differs, as a job may have committed since.
  @Override
  public void save(ReplicaState before, ReplicaState after, String token) {
    checkClaim(token);
    saved =
        stored ->
            after.map(
                table ->
                    table.equals(before.tables().get(table.id()))
                        ? requireNonNull(stored.tables().get(table.id()))
                        : table);
  }

  @Override
  public void saveCopied(long id, Position asOf, String token) {
    checkClaim(token);
    UnaryOperator<ReplicaState> earlier = saved;
    saved =
        stored ->
            earlier.apply(stored).map(table -> table.id() == id ? table.copiedAt(asOf) : table);
  }

  @Override
  public Step.Result migrate(Step step) {
    Map<Long, TableState> tables = new TreeMap<>(step.tracked());
    for (TableMapping mapping : step.selection().all()) {
      TableDefinition source = mapping.source();
      TableState.Built built = new TableState.Built(source, null, "", Set.of(), Set.of());
      TableState known = tables.get(source.id());
      if (known == null) {
        long relation = ModelPrimary.index(source.id()) + 1;
        // One that an earlier primary had under this name gives way.
        tables.remove(-relation);
        written.put(relation, new HashSet<>(step.born(source) ? Set.of() : storage.restored));
        tables.put(
            source.id(),
            TableState.created(source.id(), relation, built).rebuilt(built, !step.born(source)));
      } else {
        TableDefinition old = known.built().shape();
        tables.put(
            source.id(),
            known.rebuilt(built, old != null && old.generation() != source.generation()));
      }
    }
    return new Step.Result(tables, null);
  }

  @Override
  public void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows changes,
      @Nullable ConflictHandler conflicts) {
    Set<Integer> rows =
        written.computeIfAbsent(table.relation(), id -> new HashSet<>(storage.rows.get(id)));
    if (written.size() > lockable) {
      world.count("full lock tables");
      throw new TargetException(TargetException.Kind.CAPACITY, "out of locks", null);
    }
    for (Iterator<Row> all = changes.effect().rows(); all.hasNext(); ) {
      Row row = all.next();
      Integer value = Integer.valueOf(changes.effect().scratch().text(row, 0, 20));
      world.require(
          Math.abs(row.count()) == 1 && (row.count() > 0 ? rows.add(value) : rows.remove(value)),
          "a change is repeated, or an earlier one was lost");
    }
  }

  @Override
  public long copy(
      Selection selection,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException {
    replace(table, new HashSet<>(read(source, null)));
    world.count("copies");
    return source.rows();
  }

  @Override
  public void beginSnapshot(List<TableState> tables) {
    snapshot = new HashMap<>(storage.rows);
  }

  @Override
  public Outcome.Comparison compare(
      TableMapping mapping,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean repair)
      throws IOException, InterruptedException {
    Set<Integer> theirs = new HashSet<>(read(source, null));
    boolean stranded = world.readsAnotherHistory();
    world.require(!(stranded && repair), "a stranded replica is written to");
    world.require(
        stranded
            || table.phase() != TableState.Phase.READY
            || theirs.equals(snapshot.get(table.relation())),
        "a comparison sees two different batches");
    if (repair) {
      written.put(table.relation(), theirs);
    }
    world.count("comparisons");
    return new Outcome.Comparison(
        mapping.target().toString(), theirs.size(), 0, 0, 0, 0, false, List.of());
  }

  @Override
  public Optional<BulkLoader> loader() {
    return storage.loads ? Optional.of(new MemoryLoader(world, storage, this)) : Optional.empty();
  }

  void onCommit(Runnable write) {
    staged.add(write);
  }

  void replace(TableState table, Set<Integer> rows) {
    written.put(table.relation(), rows);
  }

  static List<Integer> read(TableSource source, Message.@Nullable Ranges ranges)
      throws IOException, InterruptedException {
    List<Integer> rows = new ArrayList<>();
    source.request(List.of("v"), ranges, true);
    for (ByteBuffer data = source.next(); data != null; data = source.next()) {
      while (data.hasRemaining()) {
        rows.add(data.getInt());
      }
    }
    return rows;
  }

  // The model has no deferred DDL, sequences, truncations or rejected rows, and nobody is
  // asked before a table is taken over.

  @Override
  public boolean tryLock() {
    return true;
  }

  @Override
  public boolean install() {
    return true;
  }

  @Override
  public void abort() {}

  @Override
  public void close() {}

  @Override
  public boolean awaitsUser() {
    return false;
  }

  @Override
  public Map<Long, TableState> settle(Selection selection, Map<Long, TableState> tables) {
    return tables;
  }

  @Override
  public void truncate(List<TableState> tables) {
    throw new UnsupportedOperationException();
  }

  @Override
  public void setAside(ConflictHandler.Subject row, String reason) {
    throw new UnsupportedOperationException();
  }

  @Override
  public List<ExistingTable> existing(Selection selection, Map<Long, TableState> tables) {
    return List.of();
  }
}
