/** What a replica takes, and how it meets conflicts and schema changes. */
@NullMarked
package dev.pgwarren.applier.policy;

import org.jspecify.annotations.NullMarked;
