/** What a relay counts and warns of. */
@NullMarked
package dev.pgwarren.relay.report;

import org.jspecify.annotations.NullMarked;
