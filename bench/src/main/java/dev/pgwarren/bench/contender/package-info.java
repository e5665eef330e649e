/** The replicators under test, and the servers that they run between. */
@NullMarked
package dev.pgwarren.bench.contender;

import org.jspecify.annotations.NullMarked;
