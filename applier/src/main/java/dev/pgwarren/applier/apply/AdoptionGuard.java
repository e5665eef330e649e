package dev.pgwarren.applier.apply;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.copy.CopyScheduler;
import dev.pgwarren.applier.copy.Snapshot;
import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.applier.replica.OwnData;
import dev.pgwarren.applier.replica.OwnData.ExistingTable;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.applier.transport.BatchReceiver;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * Looks at the replica's own tables before a step takes them over, and refuses what would destroy
 * rows unasked.
 */
final class AdoptionGuard {
  private final ApplyWorker.Options options;
  private final OwnData target;
  private final PublisherLink link;
  private final BatchReceiver receiver;
  private final CircleGuard circles;
  private final CopyScheduler copies;
  // A step that fails for another reason is tried again, and must not ask again.
  private final Set<Long> approved = new HashSet<>();

  AdoptionGuard(
      ApplyWorker.Options options,
      OwnData target,
      PublisherLink link,
      BatchReceiver receiver,
      CircleGuard circles,
      CopyScheduler copies) {
    this.options = options;
    this.target = target;
    this.link = link;
    this.receiver = receiver;
    this.circles = circles;
    this.copies = copies;
  }

  /** Changes nothing. Throws {@link Failure} if the step must not be taken. */
  void check(String history, Step step) throws IOException, InterruptedException {
    List<ExistingTable> existing = target.existing(step.selection(), step.tracked());
    circles.checkNew(history, existing);
    List<ExistingTable> full =
        existing.stream()
            .filter(table -> table.rows() > 0 && !approved.contains(table.relation()))
            .toList();
    Replacement.Approval approval = options.replace();
    if (full.isEmpty()) {
      return;
    } else if (approval == null) {
      throw Failure.of(
              Condition.TABLE_HAS_ROWS,
              "the replica already has rows in "
                  + full.stream()
                      .map(table -> table.mapping().target().toString())
                      .collect(joining(", ")))
          .hint(
              "empty these tables, leave them out with --tables, or start with --replace to have their rows replaced;\n"
                  + "if they come from a dump or backup of the primary, --adopt moves only what differs");
    }
    String primary = link.awaitAck(history).primary();
    Map<Long, Long> counts = primaryRows(history, full);
    approval.approve(
        new Replacement(
            options.replica(),
            primary == null ? "the primary of the stream " + options.stream() : primary,
            full.stream()
                .map(
                    table ->
                        new Replacement.Table(
                            table.mapping().target(),
                            table.rows(),
                            counts.getOrDefault(table.mapping().source().id(), 0L)))
                .toList(),
            target.othersWrite(existing),
            options.copy().adopt()));
    full.forEach(table -> approved.add(table.relation()));
    if (!options.copy().adopt()) {
      copies.replaceWhole(full.stream().map(table -> table.mapping().source().id()).toList());
    }
  }

  // A snapshot is only given for the newest catalog, which may be later than the step's.
  private Map<Long, Long> primaryRows(String history, List<ExistingTable> tables)
      throws IOException, InterruptedException {
    try (PendingBatch newest = PendingBatch.baseline(options.heap())) {
      receiver.baseline(history, false, newest::accept);
      Map<Long, Long> enough = new TreeMap<>();
      tables.forEach(table -> enough.put(table.mapping().source().id(), table.rows()));
      enough.keySet().removeIf(id -> !newest.changes().containsKey(Catalog.tableKey(id)));
      return Snapshot.countRows(link, history, newest.end().catalogVersion(), enough);
    }
  }
}
