package dev.pgwarren.applier.simulation;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** The staged copies of a {@link MemoryTarget}. What it writes takes effect when that commits. */
record MemoryLoader(Simulation world, MemoryTarget.Storage storage, MemoryTarget target)
    implements BulkLoader {
  /** What outlasts a crash. A row that is gathered twice is here twice. */
  static final class StagedRows {
    StagedCopy copy;
    final List<StagedCopy.Piece> pieces = new ArrayList<>();
    final List<Integer> rows = new ArrayList<>();
    final Map<Integer, Long> sums = new TreeMap<>();
    final Map<Integer, Boolean> changes = new HashMap<>();

    StagedRows(StagedCopy copy) {
      this.copy = copy;
    }
  }

  @Override
  public List<Format> formats(Selection selection, List<TableState> tables, Set<Long> careful) {
    world.count("groups of tables");
    return Collections.nCopies(tables.size(), new Format(List.of("v"), true));
  }

  @Override
  public boolean mayStage(boolean underRule) {
    return true;
  }

  @Override
  public Set<Long> irreplaceable(List<TableState> tables) {
    return tables.stream().map(TableState::id).filter(id -> id % 3 == 0).collect(toSet());
  }

  @Override
  public Set<Long> filled(List<TableState> tables) {
    return tables.stream()
        .filter(table -> !own(table).isEmpty())
        .map(TableState::id)
        .collect(toSet());
  }

  @Override
  public Contents contents(TableMapping mapping, TableState table) {
    return new Contents(true, own(table).size(), "");
  }

  @Override
  public List<Stored> stored() {
    return storage.stages.values().stream()
        .map(stage -> new Stored(stage.copy, List.copyOf(stage.pieces)))
        .toList();
  }

  @Override
  public void create(StagedCopy copy, TableState table) {
    target.onCommit(() -> storage.stages.put(copy.relation(), new StagedRows(copy)));
  }

  @Override
  public void update(StagedCopy before, StagedCopy after) {
    target.onCommit(() -> stage(before).copy = after);
  }

  @Override
  public void discard(StagedCopy copy) {
    target.onCommit(() -> storage.stages.remove(copy.relation()));
  }

  @Override
  public void record(StagedCopy copy, StagedCopy.Piece piece) {
    target.onCommit(() -> stage(copy).pieces.add(piece));
  }

  @Override
  public void commit(String token) {
    target.checkClaim(token);
    target.commit();
  }

  @Override
  public void addPrimarySums(StagedCopy copy, TableSource slice)
      throws IOException, InterruptedException {
    List<Integer> pairs = MemoryTarget.read(slice, copy.ranges());
    for (int i = 0; i < pairs.size(); i += 2) {
      add(copy, pairs.get(i), pairs.get(i + 1));
    }
  }

  @Override
  public void subtractOwnSums(StagedCopy copy, TableState table, int slice) {
    for (int row : own(table)) {
      if (Math.floorMod(row, copy.count(StagedCopy.Step.OWN_SUMS)) == slice) {
        add(copy, ModelSnapshot.range(row), -(long) ModelSnapshot.hash(row));
      }
    }
  }

  @Override
  public List<Integer> differing(StagedCopy copy, int limit) {
    return stage(copy).sums.entrySet().stream()
        .filter(sum -> sum.getValue() != 0)
        .map(Map.Entry::getKey)
        .limit(limit)
        .toList();
  }

  @Override
  public long load(StagedCopy copy, TableMapping mapping, TableSource slice)
      throws IOException, InterruptedException {
    List<Integer> rows = MemoryTarget.read(slice, copy.ranges());
    target.onCommit(() -> stage(copy).rows.addAll(rows));
    return rows.size();
  }

  @Override
  public boolean receiveChanges(StagedCopy copy, TableMapping mapping, TableSource changes)
      throws IOException, InterruptedException {
    List<Integer> pairs = MemoryTarget.read(changes, null);
    target.onCommit(
        () -> {
          stage(copy).changes.clear();
          for (int i = 1; i < pairs.size(); i += 2) {
            stage(copy).changes.put(pairs.get(i - 1), pairs.get(i) == 1);
          }
        });
    return pairs.size() != 1;
  }

  @Override
  public long applyChanges(StagedCopy copy, TableMapping mapping) {
    StagedRows stage = stage(copy);
    target.onCommit(
        () -> {
          stage.rows.removeAll(stage.changes.keySet());
          stage.changes.keySet().stream().filter(stage.changes::get).forEach(stage.rows::add);
        });
    return 0;
  }

  @Override
  public boolean publish(
      StagedCopy copy,
      Selection selection,
      TableState table,
      ConflictHandler conflicts,
      boolean careful) {
    target.begin();
    StagedRows stage = stage(copy);
    StagedCopy.Comparison comparison = copy.comparison();
    Set<Integer> rows = new HashSet<>();
    if (comparison != null) {
      List<Integer> differing = requireNonNull(comparison.differing());
      rows.addAll(own(table));
      rows.removeIf(
          row -> stage.changes.containsKey(row) || differing.contains(ModelSnapshot.range(row)));
    }
    stage.rows.forEach(row -> world.require(rows.add(row), "a change is repeated by a copy"));
    target.replace(table, rows);
    discard(copy);
    world.count(comparison == null ? "staged copies" : "adoptions");
    return true;
  }

  private void add(StagedCopy copy, int range, long hash) {
    target.onCommit(() -> stage(copy).sums.merge(range, hash, Long::sum));
  }

  private StagedRows stage(StagedCopy copy) {
    return requireNonNull(storage.stages.get(copy.relation()));
  }

  private Set<Integer> own(TableState table) {
    return requireNonNull(storage.rows.get(table.relation()));
  }
}
