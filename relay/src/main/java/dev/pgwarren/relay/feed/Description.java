package dev.pgwarren.relay.feed;

import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A table as the catalog has it.
 *
 * @param named the name that its messages should carry; null if the patterns do not select it
 * @param layout what {@code feed_layout} gives
 * @param leaf whether it holds rows, unlike a partitioned table
 * @param numbered how many columns it has ever had
 * @param key the columns of its primary key
 * @param hidden the excluded columns
 */
record Description(
    @Nullable TableName named,
    List<Long> parents,
    String layout,
    boolean leaf,
    long filenode,
    int numbered,
    List<String> key,
    List<String> hidden,
    List<Column> columns) {

  /**
   * A column.
   *
   * @param version changes with any DDL on it
   * @param filled whether the rows that were there before it have a value in it
   * @param facts what its values depend on, besides writes
   */
  record Column(
      int number,
      String name,
      long typeId,
      int modifier,
      String type,
      boolean nullable,
      String version,
      boolean filled,
      List<String> facts) {}

  Optional<Column> column(String name, long typeId) {
    return columns.stream()
        .filter(column -> column.name().equals(name) && column.typeId() == typeId)
        .findAny();
  }

  Shape shape(boolean text) {
    return new Shape(
        columns.stream().map(Column::name).toList(),
        columns.stream().map(Column::typeId).toList(),
        parents,
        text);
  }

  /**
   * As consumers know it once they have been told of this shape. They drop a column that it lacks,
   * so that one's values count as changed if it turns out to be there after all.
   */
  Description narrowedTo(Shape shape) {
    List<String> gone = new ArrayList<>(hidden);
    for (Column column : columns) {
      int place = shape.columns().indexOf(column.name());
      if ((place < 0 || shape.types().get(place) != column.typeId())
          && !gone.contains(column.name())) {
        gone.add(column.name());
      }
    }
    return new Description(named, parents, layout, leaf, filenode, numbered, key, gone, columns);
  }

  /** Whether DDL since {@code earlier} may have given rows other values, or another key. */
  boolean changesValuesOf(Description earlier) {
    return !key.equals(earlier.key())
        || (isKeyless() && hadBriefColumn(earlier))
        || columns.stream()
            .filter(column -> !hidden.contains(column.name()))
            .anyMatch(column -> changes(column, earlier));
  }

  private boolean isKeyless() {
    return key.isEmpty() || !Collections.disjoint(key, hidden);
  }

  // Its default was part of the old rows meanwhile, so consumers could not find those by value.
  private boolean hadBriefColumn(Description earlier) {
    long added = columns.stream().filter(column -> column.number() > earlier.numbered()).count();
    return numbered - earlier.numbered() > added;
  }

  private boolean changes(Column now, Description earlier) {
    boolean rewritten = filenode != earlier.filenode();
    for (Column was : earlier.columns()) {
      if (was.number() == now.number() || was.name().equals(now.name())) {
        return was.number() != now.number()
            || !was.name().equals(now.name())
            || was.typeId() != now.typeId()
            || earlier.hidden().contains(was.name())
            || !now.facts().containsAll(was.facts())
            || (rewritten && !was.version().equals(now.version()));
      }
    }
    return now.filled() || rewritten;
  }
}
