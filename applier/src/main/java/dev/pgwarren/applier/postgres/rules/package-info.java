/** What a rule's expressions read on a PostgreSQL replica. */
@NullMarked
package dev.pgwarren.applier.postgres.rules;

import org.jspecify.annotations.NullMarked;
