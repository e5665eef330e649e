package dev.pgwarren.applier.simulation;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.applier.simulation.ModelBatch.Change;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.LogDelta;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * A primary's database, with all that outlives a publisher. It decides nothing. A table is a set of
 * numbers, and a change takes one byte of the log.
 */
final class ModelPrimary {
  static final String FIRST = "first";
  static final String PROMOTED = "promoted";

  final String history;
  final long firstId;

  /** Whether its publishers are of release 0.1.0, and so send only whole tables. */
  final boolean released;

  /** Whether the replica follows a further stream, and only its neighbour the main one. */
  final boolean confines;

  final ModelRegistry registry = new ModelRegistry();
  final List<Order> orders = new ArrayList<>();
  long floor;
  boolean sealed;
  @Nullable String superseded;
  @Nullable String rival;

  private final Random random;
  private final @Nullable Position ancestor;
  private final List<ModelBatch> batches = new ArrayList<>();
  // What is committed, which may be ahead of the newest batch.
  private final List<TableDefinition> tables = new ArrayList<>();
  private final List<Set<Integer>> rows = new ArrayList<>();
  private final List<Change> uncut = new ArrayList<>();
  private final List<Integer> moves = new ArrayList<>();
  private final Map<Integer, Integer> rules = new HashMap<>();
  private boolean uncutDdl;
  private int lastValue;

  private ModelPrimary(
      Random random,
      String history,
      long firstId,
      @Nullable Position ancestor,
      boolean released,
      boolean confines) {
    this.confines = confines;
    this.random = random;
    this.history = history;
    this.firstId = firstId;
    this.ancestor = ancestor;
    this.released = released && !confines;
    lastValue = (int) firstId * 1000;
  }

  /** A primary of its own, at its first batch. */
  static ModelPrimary of(Random random, String history, int tables, boolean confines) {
    return new ModelPrimary(random, history, 100, null, random.nextInt(6) == 0, confines)
        .begin(
            Collections.nCopies(tables, Set.of(-1, -2, -3, -4, -5, -6)),
            confines ? Map.of(0, 2) : Map.of());
  }

  static int index(long id) {
    return (int) (id % 100);
  }

  /** A replica that was at this batch, as a primary. */
  ModelPrimary promotedAt(long number) {
    ModelBatch end = batch(number);
    return new ModelPrimary(random, PROMOTED, 200, end.position(), random.nextInt(6) == 0, confines)
        .begin(end.rows(), end.stream().rules());
  }

  /** A physical backup. What is written to it once it is restored differs from what was lost. */
  ModelPrimary backup() {
    ModelPrimary copy = new ModelPrimary(random, history, firstId, ancestor, released, confines);
    copy.rules.putAll(rules);
    copy.registry.restore(registry);
    copy.moves.addAll(moves);
    copy.floor = floor;
    copy.batches.addAll(batches);
    copy.tables.addAll(tables);
    copy.rows.addAll(rows);
    copy.uncut.addAll(uncut);
    copy.uncutDdl = uncutDdl;
    copy.lastValue = lastValue + 10_000;
    return copy;
  }

  Installation installation() {
    return new Installation(
        history,
        "shop",
        floor,
        sealed,
        null,
        ancestor,
        ancestor == null ? null : "the promoted one",
        superseded,
        rival);
  }

  ModelBatch batch(long number) {
    return batches.get((int) number);
  }

  ModelBatch newest() {
    return batches.get(batches.size() - 1);
  }

  boolean hasHad(@Nullable Position position) {
    return position != null
        && position.batch() < batches.size()
        && batch(position.batch()).position().equals(position);
  }

  /** Whether the newest batch holds all that has been committed. */
  boolean allCut() {
    return uncut.isEmpty() && !redefined();
  }

  /** Whether a table differs from its description in the newest batch. */
  boolean redefined() {
    return !tables.equals(newest().tables()) || !rules.equals(newest().stream().rules());
  }

  /** What the log holds after the newest batch. */
  LogDelta delta() {
    return new LogDelta("", new Batch.Size(uncut.size(), 0, uncut.size(), 1), null, uncutDdl);
  }

  /** What a reader sees now, under the number of the newest batch. */
  ModelSnapshot snapshot() {
    return new ModelSnapshot(
        newest().number(), newest().stream().shown(List.copyOf(rows)), List.copyOf(moves));
  }

  long bytesAfter(long number) {
    long bytes = 0;
    for (long later = Math.max(number, floor) + 1; later < batches.size(); later++) {
      bytes += batch(later).changes().size();
    }
    return bytes;
  }

  /** Commits a few changes. Now and then DDL makes a table, rewrites one, or changes nothing. */
  void write() {
    if (confines && random.nextInt(8) == 0) {
      rules.put(random.nextInt(tables.size()), 2 + random.nextInt(3));
      uncutDdl = true;
    }
    int ddl = random.nextInt(30);
    uncutDdl |= ddl < 3;
    if (ddl == 0) {
      tables.add(definition(tables.size()).withLineage(0, true));
      rows.add(Set.of());
    } else if (ddl == 1) {
      int table = random.nextInt(tables.size());
      tables.set(table, tables.get(table).withLineage(tables.get(table).generation() + 1, false));
      rows.set(table, Set.of(++lastValue));
    }
    for (int left = random.nextInt(4) + (ddl < 3 ? 0 : 1); left > 0; left--) {
      int table = random.nextInt(tables.size());
      TreeSet<Integer> next = new TreeSet<>(rows.get(table));
      int kind = random.nextInt(3);
      Integer before = kind == 0 ? null : next.pollFirst();
      Integer after = kind == 1 && before != null ? null : Integer.valueOf(++lastValue);
      if (after != null) {
        next.add(after);
      }
      rows.set(table, next);
      uncut.add(new Change(table, before, after));
    }
  }

  /** Updates a row without changing it, which no batch shows. */
  void move() {
    List<Integer> some = List.copyOf(new TreeSet<>(rows.get(random.nextInt(rows.size()))));
    if (!some.isEmpty()) {
      moves.add(some.get(random.nextInt(some.size())));
    }
  }

  /**
   * Stores what is committed as the next batch.
   *
   * @param defines whether it describes the tables anew
   */
  ModelBatch cut(boolean defines) {
    ModelStream stream = batches.isEmpty() ? ModelStream.NONE : newest().stream();
    ModelBatch batch =
        new ModelBatch(
            new Position(history, batches.size(), Long.toHexString(random.nextLong())),
            batches.isEmpty() ? ancestor : newest().position(),
            defines ? batches.size() : newest().catalogVersion(),
            defines ? List.copyOf(tables) : newest().tables(),
            List.copyOf(rows),
            List.copyOf(uncut),
            confines && defines ? stream.next(batches.size(), rules, tables) : stream);
    batches.add(batch);
    uncut.clear();
    uncutDdl = false;
    return batch;
  }

  private ModelPrimary begin(List<Set<Integer>> first, Map<Integer, Integer> firstRules) {
    rules.putAll(firstRules);
    for (Set<Integer> table : first) {
      tables.add(definition(tables.size()));
      rows.add(table);
    }
    cut(true);
    return this;
  }

  private TableDefinition definition(int index) {
    return Sample.table(firstId + index, "t" + index, "1:v");
  }
}
