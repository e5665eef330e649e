/** The sync command. */
@NullMarked
package dev.pgwarren.cli.sync;

import org.jspecify.annotations.NullMarked;
