/** The relay, run as its users run it. */
@NullMarked
package dev.pgwarren.e2e.relay;

import org.jspecify.annotations.NullMarked;
