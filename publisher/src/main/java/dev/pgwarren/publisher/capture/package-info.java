/** The seam to what fills the log, and the triggers behind it. */
@NullMarked
package dev.pgwarren.publisher.capture;

import org.jspecify.annotations.NullMarked;
