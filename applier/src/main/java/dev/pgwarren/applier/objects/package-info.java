/** Decides what a standby should have beyond its tables, and how it differs from that. No I/O. */
@NullMarked
package dev.pgwarren.applier.objects;

import org.jspecify.annotations.NullMarked;
