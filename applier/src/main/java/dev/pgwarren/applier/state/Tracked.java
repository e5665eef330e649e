package dev.pgwarren.applier.state;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Position;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A table that the applier looks after.
 *
 * @param id its id on the primary
 * @param relation its id on the replica
 * @param asOf set while it is {@code COPIED}
 */
public record Tracked(long id, long relation, State state, @Nullable Position asOf, Built built) {
  public enum State {
    NEEDS_COPY,
    /** Holds the snapshot of its own batch, ahead of or behind the position. */
    COPIED,
    /** As of the position. A partitioned table, which holds no rows, is always ready. */
    READY,
    /** No longer replicated; it keeps its rows. */
    RELEASED
  }

  /**
   * What the table was made into.
   *
   * @param shape its definition after rules; null where it is to be taken as it is
   * @param ruleName the table whose rule it follows
   * @param rule that rule as text, or empty
   * @param owed the constraints, indexes and links that wait for its rows
   * @param kept the columns that the primary dropped and this replica has kept
   * @param hidden the numbers of the primary's columns that the rule drops or sets
   */
  public record Built(
      @Nullable TableDefinition shape,
      @Nullable TableName ruleName,
      String rule,
      Set<String> owed,
      Set<String> kept,
      Set<Integer> hidden) {
    public static final Built AS_IT_IS = new Built(null, null, "", Set.of(), Set.of());

    /** Where the primary's column numbers are not known yet. */
    public Built(
        @Nullable TableDefinition shape,
        @Nullable TableName ruleName,
        String rule,
        Set<String> owed,
        Set<String> kept) {
      this(shape, ruleName, rule, owed, kept, Set.of());
    }

    public Built owing(Set<String> rest) {
      return new Built(shape, ruleName, rule, rest, kept, hidden);
    }
  }

  public Tracked in(State next) {
    return new Tracked(id, relation, next, null, built);
  }

  public Tracked copiedAt(Position position) {
    return new Tracked(id, relation, State.COPIED, position, built);
  }

  public Tracked with(Built next) {
    return new Tracked(id, relation, state, asOf, next);
  }

  public TableDefinition shape() {
    return requireNonNull(built.shape());
  }

  /** Whether it is replicated and has rows of its own. */
  public boolean holdsRows() {
    return state != State.RELEASED && (built.shape() == null || !shape().partitioned());
  }
}
