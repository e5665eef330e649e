/** Turns the log into messages. */
@NullMarked
package dev.pgwarren.publisher.send;

import org.jspecify.annotations.NullMarked;
