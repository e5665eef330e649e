/** What is particular to a MariaDB or MySQL replica. */
@NullMarked
package dev.pgwarren.applier.other.mariadb;

import org.jspecify.annotations.NullMarked;
