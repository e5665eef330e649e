/** The preflight of a replica and of its applier's broker user. */
@NullMarked
package dev.pgwarren.applier.check;

import org.jspecify.annotations.NullMarked;
