/** Whether an applier could start on a PostgreSQL replica. Nothing here writes. */
@NullMarked
package dev.pgwarren.applier.postgres.check;

import org.jspecify.annotations.NullMarked;
