/** The preflight of a primary. */
@NullMarked
package dev.pgwarren.publisher.check;

import org.jspecify.annotations.NullMarked;
