/** Upgrades from each release, and runs it beside this build. */
@NullMarked
package dev.pgwarren.e2e.upgrade;

import org.jspecify.annotations.NullMarked;
