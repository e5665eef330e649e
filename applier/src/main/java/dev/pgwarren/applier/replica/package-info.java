/** The one seam to a replica: all that the applier asks of a database. */
@NullMarked
package dev.pgwarren.applier.replica;

import org.jspecify.annotations.NullMarked;
