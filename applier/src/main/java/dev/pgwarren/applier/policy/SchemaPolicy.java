package dev.pgwarren.applier.policy;

/** What a replica does when the primary's schema changes. */
public enum SchemaPolicy {
  /** Makes the same change. */
  FOLLOW,
  /** Follows, but never drops. */
  ADDITIVE,
  /** Waits until someone has made the change. */
  MANUAL
}
