/** The migrate command. */
@NullMarked
package dev.pgwarren.cli.migrate;

import org.jspecify.annotations.NullMarked;
