/**
 * Random hostile schemas and writes. The {@code Generator} makes a {@code Round} of SQL from a
 * seed, a {@code Trial} runs it with and without pgwarren and compares, and the {@code Shrinker}
 * cuts a round that fails down to a few statements.
 */
@NullMarked
package dev.pgwarren.e2e.hostile;

import org.jspecify.annotations.NullMarked;
