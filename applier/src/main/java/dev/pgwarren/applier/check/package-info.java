/** Whether an applier could work with its broker. */
@NullMarked
package dev.pgwarren.applier.check;

import org.jspecify.annotations.NullMarked;
