package dev.pgwarren.publisher.stream;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What one entry's streams show of one catalog.
 *
 * @param tables each after the one that it follows
 */
record Shape(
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
