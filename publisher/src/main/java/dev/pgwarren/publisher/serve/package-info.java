/** Answers appliers: their reports, and the replays and copies that they ask for. */
@NullMarked
package dev.pgwarren.publisher.serve;

import org.jspecify.annotations.NullMarked;
