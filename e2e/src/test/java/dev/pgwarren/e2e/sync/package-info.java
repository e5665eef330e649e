/** The command sync. */
@NullMarked
package dev.pgwarren.e2e.sync;

import org.jspecify.annotations.NullMarked;
