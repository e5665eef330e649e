/** What commands do on a replica itself. */
@NullMarked
package dev.pgwarren.applier.operate;

import org.jspecify.annotations.NullMarked;
