/** What commands do on a replica itself. */
@NullMarked
package dev.pgwarren.applier.postgres.admin;

import org.jspecify.annotations.NullMarked;
