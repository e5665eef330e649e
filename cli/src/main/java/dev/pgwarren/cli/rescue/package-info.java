/** The rescue command. */
@NullMarked
package dev.pgwarren.cli.rescue;

import org.jspecify.annotations.NullMarked;
