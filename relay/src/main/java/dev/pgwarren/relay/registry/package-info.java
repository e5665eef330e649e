/** Keeping a database's record of routes, and their triggers, in step with the file. */
@NullMarked
package dev.pgwarren.relay.registry;

import org.jspecify.annotations.NullMarked;
