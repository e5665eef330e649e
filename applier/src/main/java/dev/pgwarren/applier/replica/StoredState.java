package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.ReplicaState;

/** The position and the tables' states, which commit with the rows. */
public interface StoredState extends Transactions {
  /**
   * Makes the caller the only writer, and returns the token that each commit must show. A commit
   * that is under way is waited for, so what is loaded next is complete.
   */
  String claim();

  /** Fails unless the token still holds. */
  void checkClaim(String token);

  ReplicaState load();

  /** Writes what differs, unless the token no longer holds. */
  void save(ReplicaState before, ReplicaState after, String token);
}
