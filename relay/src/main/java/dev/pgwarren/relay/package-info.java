/** Runs routes: notifications and events to exchanges, SQL jobs or the console. */
@NullMarked
package dev.pgwarren.relay;

import org.jspecify.annotations.NullMarked;
