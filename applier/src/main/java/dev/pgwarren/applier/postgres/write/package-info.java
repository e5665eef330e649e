/** Writes a table's net effect with a few set-based statements. */
@NullMarked
package dev.pgwarren.applier.postgres.write;

import org.jspecify.annotations.NullMarked;
