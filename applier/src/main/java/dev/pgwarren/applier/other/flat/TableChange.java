package dev.pgwarren.applier.other.flat;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * One table's way from a form to the next. Fields pair by their numbers, and those of {@code from}
 * are all that the change concerns.
 *
 * @param fills what the rows that are there get in each new field, as canonical text
 */
public record TableChange(FlatTable from, FlatTable to, Map<Integer, String> fills) {
  public List<FlatTable.Field> dropped() {
    return from.fields().stream().filter(was -> to.field(was.number()).isEmpty()).toList();
  }

  public List<FlatTable.Field> added() {
    return to.fields().stream().filter(is -> from.field(is.number()).isEmpty()).toList();
  }

  /** Each field that stays and is not as it was, with what it becomes. */
  public Map<FlatTable.Field, FlatTable.Field> changed() {
    Map<FlatTable.Field, FlatTable.Field> changed = new LinkedHashMap<>();
    from.fields()
        .forEach(
            was ->
                to.field(was.number())
                    .filter(is -> !is.equals(was))
                    .ifPresent(is -> changed.put(was, is)));
    return changed;
  }

  public boolean rekeyed() {
    return !from.key().equals(to.key());
  }

  public List<FlatTable.Index> droppedIndexes() {
    return from.indexes().stream().filter(index -> !to.indexes().contains(index)).toList();
  }

  public List<FlatTable.Index> addedIndexes() {
    return to.indexes().stream().filter(index -> !from.indexes().contains(index)).toList();
  }
}
