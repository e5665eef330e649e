/** Which tables a replica takes, under which names, and in what form. */
@NullMarked
package dev.pgwarren.applier.rules;

import org.jspecify.annotations.NullMarked;
