package dev.pgwarren.applier.batch;

import dev.pgwarren.applier.rules.TableMapping;
import java.util.List;
import java.util.stream.Stream;

/** The columns of a table's rows, key first. A table with no key has a key size of 0. */
public record Layout(List<String> columns, int keySize) {
  public static Layout of(List<String> key, List<String> all) {
    return new Layout(
        Stream.concat(key.stream(), all.stream()).distinct().toList(),
        (int) key.stream().distinct().count());
  }

  /** The layout in which to collect the primary's rows of this table. */
  public static Layout ofSource(TableMapping mapping, boolean keyed) {
    return of(keyed ? mapping.source().keyNames() : List.of(), mapping.sourceColumns());
  }

  public int size() {
    return columns.size();
  }

  public List<String> key() {
    return columns.subList(0, keySize);
  }
}
