package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Position;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.UnaryOperator;

/** All that a replica knows of one stream, as of one of its commits. */
public record ReplicaState(Checkpoint checkpoint, Catalog catalog, Map<Long, TableState> tables) {
  public static final ReplicaState EMPTY =
      new ReplicaState(
          new Checkpoint(null, "", null, 0, 0, null, false, false, List.of(), Map.of()),
          Catalog.EMPTY,
          Map.of());

  /** Whether it has a position. */
  public boolean begun() {
    return checkpoint.position() != null;
  }

  public Position position() {
    return requireNonNull(checkpoint.position());
  }

  public ReplicaState with(Map<Long, TableState> next) {
    return new ReplicaState(checkpoint, catalog, next);
  }

  public ReplicaState map(UnaryOperator<TableState> change) {
    Map<Long, TableState> next = new TreeMap<>(tables);
    next.replaceAll((id, table) -> change.apply(table));
    return with(next);
  }

  /** Another primary has other ids, so tables are paired by name, and taken as they are. */
  public ReplicaState renumbered(Catalog other) {
    Map<TableName, TableDefinition> byName = new HashMap<>();
    other.all(TableDefinition.class).forEach(table -> byName.put(table.name(), table));
    Map<Long, TableState> next = new TreeMap<>();
    for (TableState table : tables.values()) {
      TableDefinition was = catalog.table(table.id());
      TableDefinition now = was == null ? null : byName.get(was.name());
      TableState.Built built =
          new TableState.Built(
              null, table.built().ruleName(), table.built().rule(), Set.of(), table.built().kept());
      if (was == null || now == null) {
        next.put(-table.relation(), table.renumbered(-table.relation(), built).release());
      } else {
        TableState moved = table.renumbered(now.id(), built);
        boolean same = Set.copyOf(was.storedNames()).equals(Set.copyOf(now.storedNames()));
        next.put(now.id(), same ? moved : moved.invalidate());
      }
    }
    return with(next);
  }

  /** Whether every table that is replicated is as of the position. */
  public boolean ready() {
    return tables.values().stream()
        .map(TableState::phase)
        .allMatch(phase -> phase == TableState.Phase.READY || phase == TableState.Phase.RELEASED);
  }

  public List<TableState> in(TableState.Phase phase) {
    return tables.values().stream()
        .filter(table -> table.phase() == phase && table.holdsRows())
        .toList();
  }

  /** The positions of the copied tables, earliest first. */
  public List<Position> copies() {
    TreeMap<Long, Position> copies = new TreeMap<>();
    for (TableState table : tables.values()) {
      Position asOf = table.asOf();
      if (asOf != null) {
        copies.put(asOf.batch(), asOf);
      }
    }
    return List.copyOf(copies.values());
  }

  /** The earliest position that any table is at. The log is needed from there. */
  public Position earliest() {
    List<Position> copies = copies();
    return copies.isEmpty() || copies.get(0).batch() > position().batch()
        ? position()
        : copies.get(0);
  }

  /** Whether the changes that follow this position apply to the table. */
  public boolean takes(TableState table, Position from) {
    return from.equals(
        table.phase() == TableState.Phase.READY ? checkpoint.position() : table.asOf());
  }
}
