package dev.pgwarren.applier.policy;

/** What an applier does when someone else has written to the replica. */
public enum OnConflict {
  /** The primary wins. */
  OVERWRITE,
  STOP
}
