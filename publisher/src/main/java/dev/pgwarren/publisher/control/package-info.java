/** The limits that a caller puts on a publisher. */
@NullMarked
package dev.pgwarren.publisher.control;

import org.jspecify.annotations.NullMarked;
