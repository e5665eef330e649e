package dev.pgwarren.applier.batch;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Keeps the tables' readers from batch to batch, as making one costs more than a few rows do. */
public final class ImageReaders {
  private final Map<Long, ImageReader> readers = new HashMap<>();
  private @Nullable Selection basis;

  /**
   * @param selection what gave the mapping; readers last for as long as it does
   */
  @SuppressWarnings("ReferenceEquality")
  ImageReader get(Selection selection, TableDefinition before, TableMapping mapping) {
    if (selection != basis) {
      readers.clear();
      basis = selection;
    }
    return before == mapping.source()
        ? readers.computeIfAbsent(before.id(), id -> create(before, mapping))
        : create(before, mapping);
  }

  private static ImageReader create(TableDefinition before, TableMapping mapping) {
    TableDefinition after = mapping.source();
    return new ImageReader(
        before, after, Layout.ofSource(mapping, before.key().equals(after.key())));
  }
}
