/** Tests of a standby that has all of the primary's objects. */
@NullMarked
package dev.pgwarren.e2e.standby;

import org.jspecify.annotations.NullMarked;
