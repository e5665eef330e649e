/** The messages between publisher and appliers, and their bytes. See docs/messages.md. */
@NullMarked
package dev.pgwarren.common.wire;

import org.jspecify.annotations.NullMarked;
