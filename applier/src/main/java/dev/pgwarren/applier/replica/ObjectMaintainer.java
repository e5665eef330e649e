package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.common.wire.ObjectDifference;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Looks after what a replica has besides its tables and rows. */
public interface ObjectMaintainer {
  /** Tries again the objects that the replica lacks, and refreshes views. Outside a transaction. */
  void maintain(ReplicaState state, String token) throws IOException;

  /** Returns once nothing that {@link #maintain} began can commit any more. */
  default void pause() throws IOException, InterruptedException {}

  /** How many of the primary's objects the replica lacks. Null if it takes only tables. */
  @Nullable Integer lacking();

  /** The objects that differ from the primary's. Null if only tables are published. */
  @Nullable List<ObjectDifference> compare(ReplicaState state);
}
