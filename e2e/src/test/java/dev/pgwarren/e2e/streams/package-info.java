/** Tests of further streams, whose rules the publisher enforces. */
@NullMarked
package dev.pgwarren.e2e.streams;

import org.jspecify.annotations.NullMarked;
