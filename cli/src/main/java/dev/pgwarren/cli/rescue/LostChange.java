package dev.pgwarren.cli.rescue;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the lost changes made of one row. Values are in the order of their table's fields.
 *
 * @param before the row at the promotion; null for an insert
 * @param after the row on the old primary now; null for a delete
 * @param copies more than one only for equal rows of a table with no key
 * @param ambiguous whether the log gives several such rows for the one key
 */
record LostChange(
    @Nullable List<@Nullable String> before,
    @Nullable List<@Nullable String> after,
    int copies,
    boolean ambiguous) {
  /** In the order in which they free and take unique values. */
  enum Op {
    DELETE,
    UPDATE,
    INSERT
  }

  enum State {
    /** The new primary has the row as it was at the promotion. */
    READY,
    /** It has the row as the old primary has. */
    PRESENT,
    /** It has changed the row in another way. */
    CHANGED,
    /** The log or the new primary's table does not allow an answer. */
    DOUBTFUL
  }

  /**
   * What the new primary has under the key or, with no key, of this very row.
   *
   * @param values as {@link CurrentRows#shortened} gives them
   */
  record Current(List<@Nullable String> values, long copies) {}

  Op op() {
    return before == null ? Op.INSERT : after == null ? Op.DELETE : Op.UPDATE;
  }

  /** Either side, for its key. */
  List<@Nullable String> row() {
    return requireNonNull(after == null ? before : after);
  }

  State state(boolean keyed, @Nullable Current current) {
    if (ambiguous) {
      return State.DOUBTFUL;
    } else if (!keyed && op() == Op.INSERT) {
      // An equal row may be this one, rescued before, or another.
      return current == null ? State.READY : State.DOUBTFUL;
    } else if (!keyed) {
      return current != null && current.copies() >= copies ? State.READY : State.CHANGED;
    }
    return is(current, after) ? State.PRESENT : is(current, before) ? State.READY : State.CHANGED;
  }

  private static boolean is(@Nullable Current current, @Nullable List<@Nullable String> row) {
    return current == null || row == null
        ? current == null && row == null
        : current.copies() == 1 && current.values().equals(CurrentRows.shortened(row));
  }
}
