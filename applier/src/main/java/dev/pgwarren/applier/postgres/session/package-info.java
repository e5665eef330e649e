/** The settings of the applier's sessions on the replica. */
@NullMarked
package dev.pgwarren.applier.postgres.session;

import org.jspecify.annotations.NullMarked;
