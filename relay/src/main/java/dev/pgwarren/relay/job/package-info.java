/** Running SQL once for each event. */
@NullMarked
package dev.pgwarren.relay.job;

import org.jspecify.annotations.NullMarked;
