package dev.pgwarren.common.wire;

/**
 * A point in one primary's history. The token is random, so the same number in a restored or
 * rewound primary is a different position.
 */
public record Position(String history, long batch, String token) {}
