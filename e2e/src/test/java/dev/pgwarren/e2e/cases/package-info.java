/** Runs the case files, and random transactions, against real servers. */
@NullMarked
package dev.pgwarren.e2e.cases;

import org.jspecify.annotations.NullMarked;
