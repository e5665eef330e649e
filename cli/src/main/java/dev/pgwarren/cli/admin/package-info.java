/** The commands that look at a stream, repair it and leave it. */
@NullMarked
package dev.pgwarren.cli.admin;

import org.jspecify.annotations.NullMarked;
