/** The command that makes a replica the primary. */
@NullMarked
package dev.pgwarren.cli.failover;

import org.jspecify.annotations.NullMarked;
