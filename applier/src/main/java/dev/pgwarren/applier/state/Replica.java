package dev.pgwarren.applier.state;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.wire.Position;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** All that a replica knows of one stream, as of one of its commits. */
public record Replica(Place place, Catalog catalog, Map<Long, Tracked> tables) {
  public Position position() {
    return requireNonNull(place.position());
  }

  public Replica with(Map<Long, Tracked> next) {
    return new Replica(place, catalog, next);
  }

  public List<Tracked> in(Tracked.State state) {
    return tables.values().stream()
        .filter(table -> table.state() == state && table.holdsRows())
        .toList();
  }

  /** The positions of the copied tables, earliest first. */
  public List<Position> copies() {
    return tables.values().stream()
        .map(Tracked::asOf)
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
  public boolean takes(Tracked table, Position from) {
    return from.equals(table.state() == Tracked.State.READY ? place.position() : table.asOf());
  }
}
