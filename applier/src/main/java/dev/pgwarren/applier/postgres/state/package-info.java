/** The position and the tables' states, as the replica stores them. */
@NullMarked
package dev.pgwarren.applier.postgres.state;

import org.jspecify.annotations.NullMarked;
