package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Position;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A table that the applier looks after. These are all of its transitions:
 *
 * <pre>
 *   created -----------------------------------------------------+
 *                                                                v
 *   NEEDS_COPY --copiedAt(N)--> COPIED as of N --settledAt(N)--> READY
 *       ^                        |    ^  |                       | |
 *       |                        |    +--+ copiedAt(a later N) <-+ |
 *       +------- invalidate -----+---------------------------------+
 *
 *   any --release--> RELEASED --rebuilt--> NEEDS_COPY
 * </pre>
 *
 * @param id its id on the primary
 * @param relation its id on the replica
 * @param asOf set while it is {@code COPIED}
 */
public record TableState(
    long id, long relation, Phase phase, @Nullable Position asOf, Built built) {
  public enum Phase {
    /** Its rows are of no known batch, and the stream passes it by. */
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

  /** A table that is as of the position from the start, such as one created in the batch. */
  public static TableState created(long id, long relation, Built built) {
    return new TableState(id, relation, Phase.READY, null, built);
  }

  /** The log can no longer bring its rows up to date. */
  public TableState invalidate() {
    return holdsRows() ? in(Phase.NEEDS_COPY) : this;
  }

  /** Its rows are now the snapshot of this batch. */
  public TableState copiedAt(Position position) {
    return new TableState(id, relation, Phase.COPIED, position, built);
  }

  /** The replica is at this position, so a table that is as of the same one is ready. */
  public TableState settledAt(Position position) {
    return position.equals(asOf) ? in(Phase.READY) : this;
  }

  public TableState release() {
    return in(Phase.RELEASED);
  }

  /** A schema change gave it a new shape. {@code stale} says that its rows did not survive that. */
  public TableState rebuilt(Built next, boolean stale) {
    TableState table = with(next);
    if (table.shape().partitioned()) {
      return table.in(Phase.READY);
    }
    return stale || phase == Phase.RELEASED ? table.in(Phase.NEEDS_COPY) : table;
  }

  /** Under another primary it has another id, and no batch of the old one means anything. */
  public TableState renumbered(long newId, Built next) {
    return new TableState(
        newId, relation, phase == Phase.COPIED ? Phase.NEEDS_COPY : phase, null, next);
  }

  public TableState with(Built next) {
    return new TableState(id, relation, phase, asOf, next);
  }

  public TableDefinition shape() {
    return requireNonNull(built.shape());
  }

  /** Whether it is replicated and has rows of its own. */
  public boolean holdsRows() {
    return phase != Phase.RELEASED && (built.shape() == null || !shape().partitioned());
  }

  private TableState in(Phase next) {
    return new TableState(id, relation, next, null, built);
  }
}
