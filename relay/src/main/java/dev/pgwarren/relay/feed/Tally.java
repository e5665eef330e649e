package dev.pgwarren.relay.feed;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What a run of messages does to the copies of one row that has no key. A consumer ignores the
 * removal of a row that it lacks, so one that had {@code n} copies ends with {@code max(n + net,
 * held)}. The table ends with {@code n + net}.
 */
final class Tally {
  final int form;
  int net;

  /** What a consumer that had none ends with. */
  int held;

  /** The last transaction that may have removed a copy before it has added it. */
  @Nullable Long early;

  /** Whether a copy was added. */
  boolean added;

  /** Whether that followed an early removal in the same transaction. */
  boolean suspect;

  // As early, but for updates that change nothing. Those alone leave the count right in any order.
  private @Nullable Long taken;

  Tally(int form) {
    this.form = form;
  }

  void remove(long xid, boolean isEarly, boolean unchanged) {
    net--;
    held = Math.max(0, held - 1);
    if (isEarly) {
      early = xid;
      taken = unchanged ? taken : early;
    }
  }

  void add(long xid, boolean unchanged) {
    net++;
    held++;
    added = true;
    suspect |= Objects.equals(unchanged ? taken : early, xid);
  }

  /** Whether consumers may have too many, now or once the {@code open} transaction has gone on. */
  boolean isInDoubt(@Nullable Long open) {
    return (suspect && held > 0) || (open != null && open.equals(early));
  }
}
