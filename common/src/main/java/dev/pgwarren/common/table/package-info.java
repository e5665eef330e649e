/** Table names, patterns over them, and SQL quoting. */
@NullMarked
package dev.pgwarren.common.table;

import org.jspecify.annotations.NullMarked;
