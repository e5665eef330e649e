/** Cuts the log into batches at numbered snapshots. */
@NullMarked
package dev.pgwarren.publisher.batch;

import org.jspecify.annotations.NullMarked;
