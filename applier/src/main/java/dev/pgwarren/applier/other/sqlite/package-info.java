/** What is particular to a SQLite replica. */
@NullMarked
package dev.pgwarren.applier.other.sqlite;

import org.jspecify.annotations.NullMarked;
