/** The commands that replicate. */
@NullMarked
package dev.pgwarren.cli.replicate;

import org.jspecify.annotations.NullMarked;
