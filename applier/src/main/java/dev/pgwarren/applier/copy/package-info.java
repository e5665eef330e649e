/** The receiving side of a copy, and of a comparison. */
@NullMarked
package dev.pgwarren.applier.copy;

import org.jspecify.annotations.NullMarked;
