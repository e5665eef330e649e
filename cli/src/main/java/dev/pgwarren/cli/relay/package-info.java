/** The relay command, and the three kinds of file that it reads. */
@NullMarked
package dev.pgwarren.cli.relay;

import org.jspecify.annotations.NullMarked;
