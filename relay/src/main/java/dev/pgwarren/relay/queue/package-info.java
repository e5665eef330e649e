/** Reading a durable route's events from the database. */
@NullMarked
package dev.pgwarren.relay.queue;

import org.jspecify.annotations.NullMarked;
