package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives each table its generation, which rises when replicas must copy it again.
 *
 * @param upgraded whether pg_upgrade has made every catalog row anew in between
 */
record Generations(
    Catalog before, Catalog after, DdlEvents events, Map<Long, Long> filenodes, boolean upgraded) {
  private static final Logger LOG = LoggerFactory.getLogger(Generations.class);

  Definition stamp(@Nullable CatalogEntry old, CatalogEntry seen) {
    TableFacts facts = seen.facts();
    if (!(seen.definition() instanceof TableDefinition table)
        || facts == null
        || table.partitioned()) {
      return seen.definition();
    }
    if (old == null || !(old.definition() instanceof TableDefinition was) || old.facts() == null) {
      return table.withLineage(0, events.born(table.id(), facts.birth()));
    }
    if (facts.triggers() == null && old.facts().triggers() == null) {
      // It is waiting for its triggers, and no replica can copy it meanwhile.
      return table.withLineage(was.generation(), was.born());
    }
    String reason = gap(table, old.facts(), facts);
    if (reason == null && !Objects.equals(old.mark(), seen.mark())) {
      long oldFile = filenodes.getOrDefault(table.id(), old.facts().filenode());
      Rewrites.Side earlier = new Rewrites.Side(was, old.facts(), oldFile);
      Rewrites.Side later = new Rewrites.Side(table, facts, facts.filenode());
      reason =
          Rewrites.reason(
              upgraded && events.namings(table.id()).isEmpty() ? earlier.remadeAs(later) : earlier,
              later,
              events.any());
    }
    if (reason == null && namesChangedHands(table)) {
      reason = "a name passed from one column to another";
    }
    if (reason == null && after.withNeeds(table.needs()).stream().anyMatch(this::changesText)) {
      reason = "a type that it uses changed its text form";
    }
    if (reason != null) {
      LOG.info("replicas will copy {} again: {}", table.name(), reason);
    }
    return table.withLineage(was.generation() + (reason == null ? 0 : 1), was.born());
  }

  /** A statement's mark also stays open when the trigger that closes it has been dropped. */
  boolean needsRowTriggers(@Nullable CatalogEntry old, CatalogEntry seen) {
    long id = seen.definition().id();
    TableFacts was = old == null ? null : old.facts();
    TableFacts is = seen.facts();
    return events.unaccounted(id) && (was == null || is == null || !interrupted(id, was, is));
  }

  /** Why the log may lack changes to the table, or null if it has them all. */
  private @Nullable String gap(TableDefinition table, TableFacts was, TableFacts is) {
    if (events.linked(table.id()) || (is.triggers() == null && is.linked())) {
      return "it has joined an inheritance tree, where it needs row triggers";
    }
    if (interrupted(table.id(), was, is)) {
      LOG.warn(
          "a capture trigger on {} was dropped or disabled, or its decoding has ended, so the log may"
              + " lack changes to it; capture will be put back",
          table.name());
      return "its capture was interrupted";
    }
    if (events.unaccounted(table.id())) {
      return "a statement on it stopped at a row limit, or otherwise got past its statement triggers";
    }
    return events.captured(table.id()) || was.triggers() == null ? "its capture was renewed" : null;
  }

  private boolean interrupted(long id, TableFacts was, TableFacts is) {
    return !events.captured(id)
        && was.triggers() != null
        && (is.triggers() == null
            || (!upgraded && !is.triggers().equals(events.replaced(id, was.triggers()))));
  }

  // ALTER TABLE on a parent reaches this table too.
  private boolean namesChangedHands(TableDefinition table) {
    List<Map<String, Integer>> namings = new ArrayList<>(events.namings(table.id()));
    TableDefinition was = before.table(table.id());
    if (was != null && !namings.isEmpty()) {
      namings.add(was.columns().stream().collect(Collectors.toMap(Column::name, Column::number)));
    }
    return Rewrites.ambiguous(namings)
        || table.parents().stream()
            .map(after::table)
            .anyMatch(p -> p != null && namesChangedHands(p));
  }

  private boolean changesText(String key) {
    Definition was = before.get(key);
    Definition is = after.get(key);
    return was != null && is != null && Rewrites.changesText(was, is);
  }
}
