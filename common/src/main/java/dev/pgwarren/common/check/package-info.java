/** What the preflight checks of every part share. */
@NullMarked
package dev.pgwarren.common.check;

import org.jspecify.annotations.NullMarked;
