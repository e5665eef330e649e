/** The net effect of any number of changes, in memory or on disk. */
@NullMarked
package dev.pgwarren.applier.batch;

import org.jspecify.annotations.NullMarked;
