/** The preflight command. */
@NullMarked
package dev.pgwarren.cli.check;

import org.jspecify.annotations.NullMarked;
