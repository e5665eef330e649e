/** Moves a live database to another server, and back. {@code MigrationPlanner} has the states. */
@NullMarked
package dev.pgwarren.cli.migrate;

import org.jspecify.annotations.NullMarked;
