/** The process that keeps one replica current. */
@NullMarked
package dev.pgwarren.applier;

import org.jspecify.annotations.NullMarked;
