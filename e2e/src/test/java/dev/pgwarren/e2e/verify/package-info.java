/** The comparisons that an applier makes by itself. */
@NullMarked
package dev.pgwarren.e2e.verify;

import org.jspecify.annotations.NullMarked;
