/** The benchmark's command line. */
@NullMarked
package dev.pgwarren.bench;

import org.jspecify.annotations.NullMarked;
