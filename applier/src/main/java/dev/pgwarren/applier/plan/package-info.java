/** What a replica knows of itself, and the decision of what to do next. No I/O. */
@NullMarked
package dev.pgwarren.applier.plan;

import org.jspecify.annotations.NullMarked;
