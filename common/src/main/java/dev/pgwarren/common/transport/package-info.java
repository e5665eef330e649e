/** The seam between publishers and appliers, and a transport within one process. */
@NullMarked
package dev.pgwarren.common.transport;

import org.jspecify.annotations.NullMarked;
