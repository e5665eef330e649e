/** The process that runs next to a primary. */
@NullMarked
package dev.pgwarren.publisher;

import org.jspecify.annotations.NullMarked;
