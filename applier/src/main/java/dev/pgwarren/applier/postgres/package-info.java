/** A PostgreSQL replica. Only this package and those below it speak SQL. */
@NullMarked
package dev.pgwarren.applier.postgres;

import org.jspecify.annotations.NullMarked;
