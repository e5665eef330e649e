/** What commands print and ask. */
@NullMarked
package dev.pgwarren.cli.report;

import org.jspecify.annotations.NullMarked;
