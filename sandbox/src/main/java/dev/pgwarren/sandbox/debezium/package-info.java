/** Starts Debezium, which tests and benchmarks compare the change feed with. */
@NullMarked
package dev.pgwarren.sandbox.debezium;

import org.jspecify.annotations.NullMarked;
