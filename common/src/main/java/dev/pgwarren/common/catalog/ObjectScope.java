package dev.pgwarren.common.catalog;

/** How much of a schema is published, or taken. */
public enum ObjectScope {
  /** Tables, and what they need. */
  TABLES,
  /** Everything in their schemas, with owners and grants. */
  ALL
}
