/** The replicas that a primary knows, and what commands ask of them. */
@NullMarked
package dev.pgwarren.publisher.registry;

import org.jspecify.annotations.NullMarked;
