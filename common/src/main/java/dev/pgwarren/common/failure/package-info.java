/** What went wrong, and whether waiting will fix it. */
@NullMarked
package dev.pgwarren.common.failure;

import org.jspecify.annotations.NullMarked;
