package dev.pgwarren.publisher.plan;

import org.jspecify.annotations.Nullable;

/**
 * What was logged between an earlier snapshot and this one, and so what a batch would hold.
 *
 * @param oldest when the first of it was logged
 * @param catalogChanged whether it holds DDL, or a table must be copied again
 */
public record LogDelta(
    String snapshot, Batch.Size size, @Nullable String oldest, boolean catalogChanged) {}
