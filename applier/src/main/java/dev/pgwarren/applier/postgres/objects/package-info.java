/** Gives a PostgreSQL replica the primary's views, functions, triggers, owners and grants. */
@NullMarked
package dev.pgwarren.applier.postgres.objects;

import org.jspecify.annotations.NullMarked;
