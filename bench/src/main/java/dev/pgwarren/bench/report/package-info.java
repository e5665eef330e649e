/** The figures, and their table and chart. */
@NullMarked
package dev.pgwarren.bench.report;

import org.jspecify.annotations.NullMarked;
