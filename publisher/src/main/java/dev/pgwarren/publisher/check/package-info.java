/** The preflight of a primary and of its publisher's broker user. */
@NullMarked
package dev.pgwarren.publisher.check;

import org.jspecify.annotations.NullMarked;
