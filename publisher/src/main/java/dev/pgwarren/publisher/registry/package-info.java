/** The replicas that a primary knows, and the log that they hold back. */
@NullMarked
package dev.pgwarren.publisher.registry;

import org.jspecify.annotations.NullMarked;
