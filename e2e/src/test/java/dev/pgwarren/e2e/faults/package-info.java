/** Bad luck: kills, crashes, silence, rivals, wrong histories, and the bounds on log and memory. */
@NullMarked
package dev.pgwarren.e2e.faults;

import org.jspecify.annotations.NullMarked;
