/** Spells a feed's values as Debezium's PostgreSQL connector does. Nothing here needs a server. */
@NullMarked
package dev.pgwarren.relay.values;

import org.jspecify.annotations.NullMarked;
