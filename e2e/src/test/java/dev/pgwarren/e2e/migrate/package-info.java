/** Moving a live database, and the hooks round a switch. */
@NullMarked
package dev.pgwarren.e2e.migrate;

import org.jspecify.annotations.NullMarked;
