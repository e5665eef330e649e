package dev.pgwarren.applier.replica;

/**
 * One connection to a replica, and all that the applier asks of it. A new kind of replica
 * implements this, and offers those of the optional parts that it has.
 *
 * <p>Any method may throw a {@link TargetException}, or a {@code Failure} for the user. A method
 * that writes joins the open transaction, if there is one. Only {@link #abort} is for other
 * threads.
 */
public interface ReplicaTarget extends StoredState, BatchTarget, CopyTarget, OwnData {
  /**
   * Takes the lock that lets one applier of the stream work. It is held until the connection ends.
   */
  boolean tryLock();

  /** Prepares the database to be this replica. Returns false if it has been promoted to primary. */
  boolean install();
}
