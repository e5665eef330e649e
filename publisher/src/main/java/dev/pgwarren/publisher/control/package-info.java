/** Answers appliers: their reports, and the replays and copies that they ask for. */
@NullMarked
package dev.pgwarren.publisher.control;

import org.jspecify.annotations.NullMarked;
