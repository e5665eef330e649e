package dev.pgwarren.applier.other.flat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The change that makes room in a table for a batch's rows. What restricts rows comes after them.
 *
 * @param result the table afterwards, without the columns that it merely keeps
 * @param stale whether its rows must be copied again
 */
public record PreRowMigration(TableChange change, FlatTable result, boolean stale) {
  /** What only the primary's definitions can tell. */
  public interface History {
    /** Whether a column that is no longer wanted stays, with its values. */
    boolean keeps(FlatTable.Field field);

    /**
     * The value that the rows have in a new column, which may be null. Throws {@link
     * UnrepresentableValueException}.
     */
    @Nullable String fill(FlatTable.Field field);
  }

  /** {@code present} has the folded names of the columns that the table really has. */
  public static PreRowMigration of(
      FlatTable old, Set<String> present, FlatTable goal, History history) {
    List<FlatTable.Field> from = new ArrayList<>(old.fields());
    from.removeIf(was -> !present.contains(FlatTable.folded(was.name())));
    List<FlatTable.Field> kept =
        from.stream()
            .filter(was -> goal.field(was.number()).isEmpty() && history.keeps(was))
            .toList();
    Set<String> foreign = new HashSet<>(present);
    from.stream()
        .filter(was -> !kept.contains(was))
        .forEach(was -> foreign.remove(FlatTable.folded(was.name())));

    List<FlatTable.Field> to = new ArrayList<>();
    Map<Integer, String> fills = new HashMap<>();
    Set<Integer> intact = new HashSet<>();
    boolean stale = false;
    for (FlatTable.Field field : goal.fields()) {
      String name = FlatTable.folded(field.name());
      FlatTable.Field was =
          from.stream().filter(f -> f.number() == field.number()).findAny().orElse(null);
      if (foreign.contains(name)) {
        // A column that is in the way is taken over, and one that was to be renamed goes.
        from.replaceAll(
            f ->
                f.equals(was)
                    ? new FlatTable.Field(
                        Integer.MAX_VALUE - f.number(), f.name(), f.type(), f.notNull())
                    : f);
        from.removeIf(f -> FlatTable.folded(f.name()).equals(name));
        from.add(
            new FlatTable.Field(
                field.number(), field.name(), ValueType.of(ValueType.Kind.ANY), true));
        stale = true;
      } else if (was == null) {
        try {
          Optional.ofNullable(history.fill(field))
              .ifPresent(value -> fills.put(field.number(), value));
        } catch (UnrepresentableValueException e) {
          stale = true;
        }
      } else if (field.type().keepsValuesOf(was.type())) {
        intact.add(field.number());
      } else {
        stale = true;
      }
      to.add(
          intact.contains(field.number()) && was != null && was.notNull()
              ? field
              : field.nullable());
    }
    Predicate<FlatTable.Index> stays =
        index ->
            intact.containsAll(index.fields())
                && types(old, index.fields()).equals(types(goal, index.fields()));
    FlatTable result =
        goal.with(
            to,
            old.key().equals(goal.key()) && intact.containsAll(goal.key()) ? goal.key() : List.of(),
            goal.indexes().stream().filter(old.indexes()::contains).filter(stays).toList());
    List<FlatTable.Field> all = new ArrayList<>(to);
    kept.stream().filter(from::contains).forEach(field -> all.add(field.nullable()));
    return new PreRowMigration(
        new TableChange(
            old.named(goal.name()).with(from, old.key(), old.indexes()),
            result.with(all, result.key(), result.indexes()),
            fills),
        result,
        stale);
  }

  private static List<ValueType> types(FlatTable table, List<Integer> numbers) {
    return table.fields(numbers).stream().map(FlatTable.Field::type).toList();
  }
}
