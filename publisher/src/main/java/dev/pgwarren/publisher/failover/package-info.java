/** The two primaries of a promotion. */
@NullMarked
package dev.pgwarren.publisher.failover;

import org.jspecify.annotations.NullMarked;
