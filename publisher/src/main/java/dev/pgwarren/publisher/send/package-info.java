/** Turns the log into messages, for the live stream and for replays. */
@NullMarked
package dev.pgwarren.publisher.send;

import org.jspecify.annotations.NullMarked;
