/** Reads YAML as people save it, and knows the line of every value. */
@NullMarked
package dev.pgwarren.cli.yaml;

import org.jspecify.annotations.NullMarked;
