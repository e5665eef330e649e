/** Turning payloads into messages, and sending them. */
@NullMarked
package dev.pgwarren.relay.deliver;

import org.jspecify.annotations.NullMarked;
