/** The applier's side of the broker: its queues, its reports and its requests. */
@NullMarked
package dev.pgwarren.applier.transport;

import org.jspecify.annotations.NullMarked;
