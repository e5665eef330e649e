/** Tables and values as a database without PostgreSQL's schemas, partitions and types has them. */
@NullMarked
package dev.pgwarren.applier.other.flat;

import org.jspecify.annotations.NullMarked;
