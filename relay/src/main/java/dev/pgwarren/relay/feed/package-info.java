/** Making a change feed's events of its records, and of the rows of its tables. */
@NullMarked
package dev.pgwarren.relay.feed;

import org.jspecify.annotations.NullMarked;
