/** What a relay is told to do. */
@NullMarked
package dev.pgwarren.relay.route;

import org.jspecify.annotations.NullMarked;
