package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.rules.TargetSchema;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** What came of a stage's ops. Those that are not listed went as planned. */
public record Outcomes(
    Set<SchemaOp> failed,
    Set<SchemaOp> fellBack,
    Map<Long, TargetSchema.RuleTrial> rules,
    Map<SchemaOp, Restored> restored) {
  public Outcomes() {
    this(new HashSet<>(), new HashSet<>(), new HashMap<>(), new HashMap<>());
  }
}
