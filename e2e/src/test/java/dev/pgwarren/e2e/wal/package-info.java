/** Capture from WAL. */
@NullMarked
package dev.pgwarren.e2e.wal;

import org.jspecify.annotations.NullMarked;
