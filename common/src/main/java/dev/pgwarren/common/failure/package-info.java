/** What went wrong, and whether waiting will mend it. */
@NullMarked
package dev.pgwarren.common.failure;

import org.jspecify.annotations.NullMarked;
