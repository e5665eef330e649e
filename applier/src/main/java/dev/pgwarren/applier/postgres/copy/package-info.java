/** Loads and compares a table of the primary's snapshot. */
@NullMarked
package dev.pgwarren.applier.postgres.copy;

import org.jspecify.annotations.NullMarked;
