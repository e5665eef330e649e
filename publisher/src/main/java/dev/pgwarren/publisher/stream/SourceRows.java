package dev.pgwarren.publisher.stream;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Image;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Turns the images of one of the primary's tables into source rows of the stream's table. */
final class SourceRows {
  private final ShapedTable table;
  private final TableDefinition leaf;
  private byte @Nullable [][] names;
  private int @Nullable [] places;

  private SourceRows(ShapedTable table, TableDefinition leaf) {
    this.table = table;
    this.leaf = leaf;
  }

  /** By the id that the log has. */
  static Map<Long, SourceRows> of(Collection<ShapedTable> tables) {
    Map<Long, SourceRows> all = new HashMap<>();
    tables.forEach(
        table -> table.leaves().forEach(leaf -> all.put(leaf.id(), new SourceRows(table, leaf))));
    return all;
  }

  ShapedTable table() {
    return table;
  }

  /** Null if the image's columns cannot be told apart for certain. */
  @Nullable Row read(Image image) {
    if (names == null || !image.hasNames(names)) {
      List<String> found = image.names();
      names = found.stream().map(name -> name.getBytes(UTF_8)).toArray(byte[][]::new);
      places = places(found);
    }
    int[] wanted = places;
    if (wanted == null) {
      return null;
    }
    @Nullable String[] values = new String[wanted.length];
    for (int i = 0; i < values.length; i++) {
      int length = image.length(wanted[i]);
      values[i] =
          length < 0 ? null : new String(image.bytes(), image.start(wanted[i]), length, UTF_8);
    }
    return Row.of(values);
  }

  // Names out of order have changed hands for a while, and a kept one may stand for a hidden
  // column.
  private int @Nullable [] places(List<String> found) {
    List<Integer> numbers =
        found.stream().flatMap(name -> leaf.column(name).stream()).map(Column::number).toList();
    return found.containsAll(table.columns()) && numbers.equals(numbers.stream().sorted().toList())
        ? table.columns().stream().mapToInt(found::indexOf).toArray()
        : null;
  }
}
