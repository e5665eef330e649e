package dev.pgwarren.relay.feed;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;

/**
 * When a message's change was made, and by whom.
 *
 * @param micros since 1970
 * @param xid null for what no writer has done, such as a snapshot
 */
record Stamp(long micros, @Nullable Long xid) {
  static Stamp now(@Nullable Long xid) {
    return new Stamp(ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now()), xid);
  }
}
