/** The periodic work beside cutting batches: triggers, sequences, requests and retention. */
@NullMarked
package dev.pgwarren.publisher.maintenance;

import org.jspecify.annotations.NullMarked;
