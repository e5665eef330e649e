/** Background jobs that copy and compare tables. */
@NullMarked
package dev.pgwarren.applier.copy;

import org.jspecify.annotations.NullMarked;
