/** What a replica stores about itself. */
@NullMarked
package dev.pgwarren.applier.postgres.state;

import org.jspecify.annotations.NullMarked;
