/** A replica that is not PostgreSQL, as far as it does not matter which database it is. */
@NullMarked
package dev.pgwarren.applier.other.jdbc;

import org.jspecify.annotations.NullMarked;
