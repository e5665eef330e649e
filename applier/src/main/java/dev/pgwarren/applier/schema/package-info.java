/** Brings the replica's schema in line with the primary's catalog. */
@NullMarked
package dev.pgwarren.applier.schema;

import org.jspecify.annotations.NullMarked;
