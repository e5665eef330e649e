package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.TableChange;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ObjectMaintainer;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The keys, indexes and {@code NOT NULL} constraints that a table gets once it has its rows. One
 * that fails holds no row up, and is tried again. What is due is found by looking at the table, so
 * a restart forgets nothing.
 */
final class DeferredParts implements ObjectMaintainer {
  private static final Logger LOG = LoggerFactory.getLogger(DeferredParts.class);
  private static final Duration REST = Duration.ofSeconds(5);
  // The stream waits while an index is built, also one that fails at its end.
  private static final int REST_PER_WORK = 20;

  private final JdbcTarget target;
  private final StateTables state;
  private final Link link;
  private final String stream;
  private Ticker rest = Ticker.after(REST);
  // By table, each statement with its error.
  private Map<String, Map<String, String>> failures = new HashMap<>();
  private Map<String, Map<String, String>> earlier = Map.of();

  DeferredParts(JdbcTarget target, StateTables state, Link link, String stream) {
    this.target = target;
    this.state = state;
    this.link = link;
    this.stream = stream;
  }

  /** Gives the table all that it lacks. */
  void add(StateTables.Layout layout) throws SQLException {
    Dialect dialect = link.dialect();
    failures.remove(layout.now().name());
    dialect.alter(
        link,
        difference(layout),
        ddl ->
            target.journal.add(
                dialect.transactionalDdl() ? ddl : Dialect.Ddl.optional(ddl.table(), ddl.sql())));
  }

  void failed(Dialect.Ddl ddl, String error) {
    failures.computeIfAbsent(ddl.table(), table -> new LinkedHashMap<>()).put(ddl.sql(), error);
    if (!earlier.getOrDefault(ddl.table(), Map.of()).containsKey(ddl.sql())) {
      LOG.warn("going on without this for now, and trying it again: {}: {}", ddl.sql(), error);
    }
  }

  @Override
  public @Nullable Integer lacking() {
    int lacking = failures.values().stream().mapToInt(Map::size).sum();
    return lacking == 0 ? null : lacking;
  }

  // Only while no table is being copied, so that any but the ready ones can be forgotten.
  @Override
  public void maintain(ReplicaState replica, String token) {
    if (failures.isEmpty()
        || !rest.expired()
        || !replica.in(TableState.Phase.NEEDS_COPY).isEmpty()
        || !replica.in(TableState.Phase.COPIED).isEmpty()) {
      return;
    }
    target.run(() -> link.dialect().renewRights(link));
    target.begin();
    target.run(() -> state.hold(token));
    List<StateTables.Layout> ready = target.ready(replica.tables());
    long began = System.nanoTime();
    earlier = failures;
    failures = new HashMap<>();
    for (StateTables.Layout layout : ready) {
      if (earlier.containsKey(layout.now().name())) {
        target.run(() -> add(layout));
      }
    }
    target.commit();
    rest = Ticker.after(REST.plusNanos(REST_PER_WORK * (System.nanoTime() - began)));
    if (failures.isEmpty()) {
      LOG.info("the replica lacks no key or index any more");
    }
  }

  // What someone has dropped is made again at the next retry.
  @Override
  public List<ObjectDifference> compare(ReplicaState replica) {
    List<ObjectDifference> lacks = new ArrayList<>();
    for (StateTables.Layout layout : target.ready(replica.tables())) {
      String table = layout.now().name();
      List<String> missing = missing(target.call(() -> difference(layout)));
      if (!missing.isEmpty()) {
        List<String> errors =
            failures.computeIfAbsent(table, name -> new LinkedHashMap<>()).values().stream()
                .distinct()
                .toList();
        String problem = errors.isEmpty() ? "missing" : "missing: " + String.join("; ", errors);
        missing.forEach(
            part -> lacks.add(new ObjectDifference(part + " on " + table, problem, null)));
      }
    }
    return lacks;
  }

  private static List<String> missing(TableChange change) {
    List<String> parts = new ArrayList<>();
    if (change.rekeyed() && !change.to().key().isEmpty()) {
      parts.add("primary key");
    }
    change.addedIndexes().forEach(index -> parts.add("index " + index.name()));
    change.changed().values().stream()
        .filter(FlatTable.Field::notNull)
        .forEach(field -> parts.add("constraint " + field.name() + " NOT NULL"));
    return parts;
  }

  private TableChange difference(StateTables.Layout layout) throws SQLException {
    Dialect dialect = link.dialect();
    FlatTable goal = layout.goal();
    return new TableChange(
        dialect.restrictions(link, goal.name()).of(goal, stream, dialect::name), goal, Map.of());
  }
}
