package dev.pgwarren.applier.other.flat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;

/**
 * The key, indexes and constraints that a table really has, whatever was recorded. Columns are
 * named as the replica has them, and folded.
 *
 * @param surrogate whether the key is an invisible counter, for a server that demands a key
 * @param validated the JSON columns that refuse some of what PostgreSQL takes
 */
public record Restrictions(
    List<String> key,
    boolean surrogate,
    Map<String, List<String>> indexes,
    Set<String> notNull,
    Set<String> validated) {

  /**
   * The table as it is. What the user has added is left out, so that no change touches it.
   *
   * @param stored gives the replica's name for a column
   */
  public FlatTable of(FlatTable recorded, String stream, UnaryOperator<String> stored) {
    Map<String, Integer> numbers = new HashMap<>();
    List<FlatTable.Field> fields = new ArrayList<>();
    for (FlatTable.Field field : recorded.fields()) {
      String name = FlatTable.folded(stored.apply(field.name()));
      numbers.put(name, field.number());
      FlatTable.Field found = notNull.contains(name) ? field : field.nullable();
      // With a bound, it is another type than the wanted one, which holds all of its values.
      fields.add(
          field.type().kind() == ValueType.Kind.JSON && validated.contains(name)
              ? found.typed(field.type().sized(Integer.MAX_VALUE, 0))
              : found);
    }
    List<Integer> ownKey = recorded.key();
    if (surrogate) {
      fields.add(FlatTable.surrogate(key.get(0)));
      ownKey = List.of(FlatTable.SURROGATE);
    } else if (!ownKey.equals(key.stream().map(numbers::get).toList())) {
      ownKey = List.of();
    }
    List<FlatTable.Index> found = new ArrayList<>();
    indexes.forEach(
        (name, columns) -> {
          if (recorded.indexes().stream().anyMatch(index -> index.name().equals(name))
              || FlatSchema.namesIndexOf(stream, recorded.relation(), name)) {
            found.add(
                new FlatTable.Index(
                    name,
                    columns.stream().filter(numbers::containsKey).map(numbers::get).toList()));
          }
        });
    return recorded.with(fields, ownKey, found);
  }
}
