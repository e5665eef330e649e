/** The sending side of copies and comparisons: snapshots, surveys, slices and their pace. */
@NullMarked
package dev.pgwarren.publisher.copy;

import org.jspecify.annotations.NullMarked;
