/** Installing capture in a primary, and keeping it on the right tables. */
@NullMarked
package dev.pgwarren.publisher.capture;

import org.jspecify.annotations.NullMarked;
