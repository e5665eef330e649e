/** Checking and watching a stream: check, status, the page and the metrics. */
@NullMarked
package dev.pgwarren.e2e.watch;

import org.jspecify.annotations.NullMarked;
