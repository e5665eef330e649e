/** Plain LISTEN and NOTIFY. */
@NullMarked
package dev.pgwarren.relay.listen;

import org.jspecify.annotations.NullMarked;
