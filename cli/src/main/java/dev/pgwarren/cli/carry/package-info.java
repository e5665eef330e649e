/** What a moved application needs, and the stream does not bring. */
@NullMarked
package dev.pgwarren.cli.carry;

import org.jspecify.annotations.NullMarked;
