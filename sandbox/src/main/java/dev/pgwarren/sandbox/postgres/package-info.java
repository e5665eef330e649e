/**
 * Throwaway PostgreSQL servers. {@code -Dpgwarren.sandbox.postgres=docker|embedded|installed}
 * forces the kind that is used where a test names none.
 */
@NullMarked
package dev.pgwarren.sandbox.postgres;

import org.jspecify.annotations.NullMarked;
