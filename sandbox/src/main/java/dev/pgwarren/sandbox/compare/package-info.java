/** Compares the rows of two databases, using none of the code that replicated them. */
@NullMarked
package dev.pgwarren.sandbox.compare;

import org.jspecify.annotations.NullMarked;
