/** The command line's entry point. */
@NullMarked
package dev.pgwarren.cli;

import org.jspecify.annotations.NullMarked;
