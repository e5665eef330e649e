/** Tests of SQLite and MariaDB replicas. */
@NullMarked
package dev.pgwarren.e2e.others;

import org.jspecify.annotations.NullMarked;
