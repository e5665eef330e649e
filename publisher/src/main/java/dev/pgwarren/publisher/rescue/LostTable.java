package dev.pgwarren.publisher.rescue;

import dev.pgwarren.common.table.TableName;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A table of the old primary, and what a reader of its lost changes must know. It has the columns
 * that the table has now, less the excluded ones.
 */
public final class LostTable {
  /**
   * A column.
   *
   * @param formerName its name at the promotion, or null if it was added since
   * @param backfill its value in the rows from before it was added
   * @param backfillKnown false if the catalog no longer tells that value
   */
  public record Field(
      int number,
      String name,
      @Nullable String formerName,
      String type,
      @Nullable String backfill,
      boolean backfillKnown) {}

  private final long id;
  private final TableName name;
  private final TableName formerName;
  private final List<Field> fields;
  private final int keySize;
  private final Map<String, Set<Integer>> numbers = new HashMap<>();
  private final Set<String> notes = new LinkedHashSet<>();
  private final Set<String> gaps = new LinkedHashSet<>();
  private long truncatedAt = -1;

  /** {@code key} gives the numbers of the columns that identify a row. */
  public LostTable(
      long id, TableName name, TableName formerName, List<Field> columns, List<Integer> key) {
    this.id = id;
    this.name = name;
    this.formerName = formerName;
    List<Field> first = columns.stream().filter(field -> key.contains(field.number())).toList();
    keySize = first.size() == key.size() ? key.size() : 0;
    fields =
        keySize == 0
            ? columns
            : Stream.concat(first.stream(), columns.stream()).distinct().toList();
    columns.forEach(field -> named(field.name(), field.number()));
  }

  public long id() {
    return id;
  }

  public TableName name() {
    return name;
  }

  /** Its name at the promotion. */
  public TableName formerName() {
    return formerName;
  }

  /** The key's come first. */
  public List<Field> fields() {
    return fields;
  }

  public int keySize() {
    return keySize;
  }

  /** What to know of changes that are listed truly. */
  public Set<String> notes() {
    return notes;
  }

  /** Why its changes may be incomplete or wrong. */
  public Set<String> gaps() {
    return gaps;
  }

  public boolean truncated() {
    return truncatedAt >= 0;
  }

  void truncatedAt(long seq) {
    truncatedAt = Math.max(truncatedAt, seq);
  }

  /** Whether a change came after the last truncation. */
  boolean survives(long seq) {
    return seq >= truncatedAt;
  }

  /** The column has had this name at some time since the promotion. */
  void named(String column, int number) {
    numbers.computeIfAbsent(column, first -> new LinkedHashSet<>()).add(number);
  }

  /**
   * Puts a logged row's values in the order of {@link #fields}, under whichever names it has them.
   */
  @Nullable String[] place(Map<String, @Nullable String> image) {
    Map<Integer, @Nullable String> byNumber = new HashMap<>();
    image.forEach(
        (column, value) -> {
          Set<Integer> candidates = numbers.getOrDefault(column, Set.of());
          if (candidates.size() != 1) {
            gaps.add(
                "the log has values of a column "
                    + column
                    + (candidates.isEmpty()
                        ? ", which is no longer known"
                        : ", a name that several columns have had"));
          }
          candidates.stream().findFirst().ifPresent(number -> byNumber.put(number, value));
        });
    @Nullable String[] values = new String[fields.size()];
    for (int i = 0; i < values.length; i++) {
      Field field = fields.get(i);
      boolean logged = byNumber.containsKey(field.number());
      if (!logged && (field.formerName() != null || !field.backfillKnown())) {
        gaps.add(
            "some changes were logged without the column "
                + field.name()
                + ", which shows as NULL in them");
      }
      values[i] = logged ? byNumber.get(field.number()) : field.backfill();
    }
    return values;
  }
}
