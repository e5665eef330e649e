/** Reads a PostgreSQL replica's schema, and runs or prints the changes to it. */
@NullMarked
package dev.pgwarren.applier.postgres.schema;

import org.jspecify.annotations.NullMarked;
