/** The commands that look at a stream, mend it and leave it. */
@NullMarked
package dev.pgwarren.cli.operate;

import org.jspecify.annotations.NullMarked;
