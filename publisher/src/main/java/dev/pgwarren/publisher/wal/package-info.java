/** Capture from WAL: a second way to fill the log. Start at {@code WalCapture}. */
@NullMarked
package dev.pgwarren.publisher.wal;

import org.jspecify.annotations.NullMarked;
