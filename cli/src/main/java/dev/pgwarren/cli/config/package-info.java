/** Settings from flags, the environment and the config file. */
@NullMarked
package dev.pgwarren.cli.config;

import org.jspecify.annotations.NullMarked;
