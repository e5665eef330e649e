package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gives each table its generation, which rises when replicas must copy it again. */
record Generations(Catalog before, Catalog after, DdlEvents events, Map<Long, Long> filenodes) {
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
    List<String> captures = events.captures(table.id());
    String triggers = facts.triggers();
    if (triggers == null
        || (!triggers.equals(old.facts().triggers()) && !captures.contains(triggers))) {
      throw Failure.of(
              Condition.CAPTURE_BROKEN,
              "a capture trigger on " + table.name() + " was dropped or disabled")
          .detail("changes to the table may be missing from the log, so nothing more is published")
          .hint(
              "restore capture and have every replica copy the table again, then start the publisher:\n"
                  + "pgwarren resync --primary URL --tables '"
                  + table.name()
                  + "'");
    }
    String reason = captures.isEmpty() ? null : "its capture was renewed";
    if (reason == null && !Objects.equals(old.mark(), seen.mark())) {
      long oldFile = filenodes.getOrDefault(table.id(), old.facts().filenode());
      reason =
          Rewrites.reason(
              new Rewrites.Side(was, old.facts(), oldFile),
              new Rewrites.Side(table, facts, facts.filenode()));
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
