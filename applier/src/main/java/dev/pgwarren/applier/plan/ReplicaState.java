package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.wire.Position;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** All that a replica knows of one stream, as of one of its commits. */
public record ReplicaState(Checkpoint checkpoint, Catalog catalog, Map<Long, TableState> tables) {
  public Position position() {
    return requireNonNull(checkpoint.position());
  }

  public ReplicaState with(Map<Long, TableState> next) {
    return new ReplicaState(checkpoint, catalog, next);
  }

  public List<TableState> in(TableState.Phase phase) {
    return tables.values().stream()
        .filter(table -> table.phase() == phase && table.holdsRows())
        .toList();
  }

  /** The positions of the copied tables, earliest first. */
  public List<Position> copies() {
    return tables.values().stream()
        .map(TableState::asOf)
        .filter(Objects::nonNull)
        .distinct()
        .sorted(Comparator.comparingLong(Position::batch))
        .toList();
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
