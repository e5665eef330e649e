package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.catalog.Catalog;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What one entry's streams show of one catalog.
 *
 * @param whole the primary's catalog, which no applier gets
 * @param tables each after the one that it follows
 */
record Shape(
    Catalog whole,
    Map<Long, ShapedTable> tables,
    List<Parameter> parameters,
    @Nullable String maskKey,
    ShapeHistory history) {
  long version() {
    return history.version();
  }

  @Override
  public String toString() {
    return "the shape at batch " + version();
  }
}
