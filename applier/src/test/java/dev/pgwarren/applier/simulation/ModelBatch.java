package dev.pgwarren.applier.simulation;

import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Position;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A batch of a {@link ModelPrimary}. Tables go by their index, which outlasts a promotion.
 *
 * @param parent the batch before it, which for a promoted primary's first is in another history
 * @param tables as the publisher last described them
 * @param rows as they really were at its end
 * @param stream what the replica's stream shows, if that is a further one
 */
record ModelBatch(
    Position position,
    @Nullable Position parent,
    long catalogVersion,
    List<TableDefinition> tables,
    List<Set<Integer>> rows,
    List<Change> changes,
    ModelStream stream) {
  record Change(int table, @Nullable Integer before, @Nullable Integer after) {}

  long number() {
    return position.batch();
  }
}
