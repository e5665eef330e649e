/** What is particular to a MariaDB or MySQL replica. */
@NullMarked
package dev.pgwarren.applier.mariadb;

import org.jspecify.annotations.NullMarked;
