package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Note;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * The definitions that an entry's streams show, and the batches at which they last changed. It is
 * stored before any batch is sent under it.
 *
 * <p><b>The rule.</b> Only today's rules are ever applied, so no replay gives what earlier ones let
 * through. A replica from before a table's {@code since} gets today's definition at once, and none
 * of that table's changes; it compares the table with the primary instead. A changed rule and a
 * migration are therefore the same thing. A definition that only became stricter waits for its
 * batch, as older rows may violate it.
 *
 * @param version the catalog version that it was made for
 * @param pins by the id of a table on the primary
 */
public record ShapeHistory(long version, Map<String, Entry> entries, Map<Long, Pin> pins) {
  public static final ShapeHistory NONE = new ShapeHistory(-1, Map.of(), Map.of());

  // A new replica must not learn the names of tables that the stream once had.
  private static final TableName NAMELESS = new TableName("pgwarren", "gone");

  /**
   * @param since its rows can be brought up to date from this batch on
   * @param definedAt the batch that carries the definition to a replica which is past {@code since}
   */
  public record Entry(Definition definition, String signature, long since, long definedAt) {}

  /**
   * The rule that a table had, which stays with it under another name.
   *
   * @param hidden the numbers of the columns whose values that rule, with this digest, held back
   */
  public record Pin(TableName rule, String digest, Set<Integer> hidden) {}

  /**
   * The history with these definitions as of a batch.
   *
   * @param signatures of the tables
   * @param unseen the keys of tables that may have had other definitions in between
   */
  public ShapeHistory next(
      long batch,
      Map<String, Definition> definitions,
      Map<String, String> signatures,
      Set<String> unseen,
      Map<Long, Pin> nextPins) {
    Map<String, Entry> next = new TreeMap<>();
    entries.forEach(
        (key, old) ->
            next.put(
                key,
                old.definition() instanceof Definition.Gone
                    ? old
                    : new Entry(
                        new Definition.Gone(old.definition().id(), NAMELESS, true),
                        "",
                        batch,
                        batch)));
    definitions.forEach(
        (key, definition) -> {
          Entry old = entries.get(key);
          String signature = signatures.getOrDefault(key, "");
          boolean continues =
              old != null
                  && old.signature().equals(signature)
                  && !unseen.contains(key)
                  && onlyStricter(old.definition(), definition);
          long since = old != null && continues ? old.since() : batch;
          Definition stamped =
              definition instanceof TableDefinition table
                  ? table.withLineage(since, false)
                  : definition;
          next.put(
              key,
              old != null && continues && old.definition().equals(stamped)
                  ? old
                  : new Entry(stamped, signature, since, batch));
        });
    return new ShapeHistory(batch, next, nextPins);
  }

  /** The definitions for the batches after one, up to another. A baseline is after -1. */
  public List<Note> notes(long after, long upTo) {
    List<Note> notes = new ArrayList<>();
    entries.forEach(
        (key, entry) -> {
          if (after < entry.since() || (after < entry.definedAt() && entry.definedAt() <= upTo)) {
            notes.add(new Note.Define(key, entry.definition()));
          }
        });
    return notes;
  }

  /** Whether the log after this batch can bring the table up to date. */
  public boolean continues(long table, long after) {
    return requireNonNull(entries.get(Catalog.tableKey(table))).since() <= after;
  }

  Catalog catalog() {
    Map<String, Definition> definitions = new TreeMap<>();
    entries.forEach((key, entry) -> definitions.put(key, entry.definition()));
    return Catalog.EMPTY.with(definitions);
  }

  // Whether every row that fits the later definition also fits the earlier.
  private static boolean onlyStricter(Definition earlier, Definition later) {
    if (!(earlier instanceof TableDefinition was && later instanceof TableDefinition now)) {
      return earlier.equals(later);
    }
    List<String> parts = now.parts().stream().map(ShapeHistory::demand).toList();
    return was.columns().stream()
            .filter(Column::notNull)
            .allMatch(column -> now.column(column.number()).filter(Column::notNull).isPresent())
        && was.parts().stream()
            .allMatch(part -> part.kind() == TablePart.Kind.INDEX || parts.contains(demand(part)));
  }

  private static String demand(TablePart part) {
    return part.kind() + part.definition().replace(" NOT VALID", "");
  }
}
