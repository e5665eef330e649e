/**
 * Further streams from the one log, each confined by its rules. All that their appliers get is
 * built here from a shaped catalog and shaped queries; nothing of the main stream is passed on.
 */
@NullMarked
package dev.pgwarren.publisher.stream;

import org.jspecify.annotations.NullMarked;
