/** Batches as they arrive, added up to their net effect. */
@NullMarked
package dev.pgwarren.applier.batch;

import org.jspecify.annotations.NullMarked;
