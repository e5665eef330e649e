/** What capture does to the primary's application, backups and upgrades. */
@NullMarked
package dev.pgwarren.e2e.capture;

import org.jspecify.annotations.NullMarked;
