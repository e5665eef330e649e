/** Moves a replica from one position to the next. */
@NullMarked
package dev.pgwarren.applier.apply;

import org.jspecify.annotations.NullMarked;
