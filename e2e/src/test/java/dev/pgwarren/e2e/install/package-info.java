/** The archive and the launcher. */
@NullMarked
package dev.pgwarren.e2e.install;

import org.jspecify.annotations.NullMarked;
