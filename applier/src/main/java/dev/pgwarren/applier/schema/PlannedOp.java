package dev.pgwarren.applier.schema;

/** A change, and what follows if it fails. */
public record PlannedOp(SchemaOp op, Need need) {
  public enum Need {
    /** Rows cannot be applied without it, so the replica stops. */
    REQUIRED,
    /** Rows can do without it, so a warning is logged. */
    OPTIONAL,
    /** The planner decides what comes next. */
    TENTATIVE
  }
}
