/** Reads, from an old primary's log, what a promoted replica never got. It writes nothing. */
@NullMarked
package dev.pgwarren.publisher.rescue;

import org.jspecify.annotations.NullMarked;
