/** What a replica stores about itself. */
@NullMarked
package dev.pgwarren.applier.state;

import org.jspecify.annotations.NullMarked;
