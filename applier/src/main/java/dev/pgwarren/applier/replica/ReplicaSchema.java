package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.Step;
import java.util.Map;
import java.util.Optional;

/** Changes a replica's schema. */
public interface ReplicaSchema extends Transactions {
  /** Makes room for the step's rows. Opens the transaction, and leaves it open. */
  Step.Result migrate(Step step);

  /** Whether the next batch's schema change failed, so that the user may be making it by hand. */
  boolean awaitsUser();

  /**
   * Adds the keys, indexes and constraints that ready tables wait for, and prepares the others for
   * their copy.
   */
  Map<Long, TableState> settle(Selection selection, Map<Long, TableState> tables);

  default Optional<SequenceStore> sequences() {
    return Optional.empty();
  }

  default Optional<ObjectMaintainer> objects() {
    return Optional.empty();
  }
}
