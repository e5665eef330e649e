/** Carries out the planner's actions. */
@NullMarked
package dev.pgwarren.applier.apply;

import org.jspecify.annotations.NullMarked;
