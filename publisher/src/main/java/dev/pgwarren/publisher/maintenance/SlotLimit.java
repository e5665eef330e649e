package dev.pgwarren.publisher.maintenance;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.wal.Slot;
import io.prometheus.metrics.core.metrics.Gauge;
import java.sql.SQLException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Holds the replication slot to {@code max-log-size}. A slot keeps all WAL since the oldest open
 * transaction began to write, however much of it has been decoded. Tables then go back to triggers
 * for a while, which lets the slot go and loses nothing.
 */
final class SlotLimit {
  private static final Logger LOG = LoggerFactory.getLogger(SlotLimit.class);
  private static final int HOLD_SECONDS = 600;

  private final Slot slot;
  private final long maxLogSize;
  private final Gauge size;
  // The server moves a slot's oldest position about four times a minute.
  private final Ticker stuck;
  private long oldest;

  SlotLimit(Session session, long maxLogSize, Context context) {
    slot = new Slot(session);
    this.maxLogSize = maxLogSize;
    size = context.metrics().gauge("pgwarren_slot_bytes", "WAL that the replication slot keeps");
    stuck = Ticker.after(context.timings().settling().multipliedBy(4));
  }

  /** Returns the bytes that it keeps. */
  long enforce() throws SQLException {
    long bytes = slot.usage().map(Slot.Usage::retainedBytes).orElse(0L);
    size.set((double) bytes);
    long now = bytes == 0 ? 0 : slot.oldest();
    if (now != oldest) {
      oldest = now;
      stuck.restart();
    } else if (bytes > maxLogSize && stuck.due()) {
      LOG.warn(
          "the replication slot keeps more WAL than max-log-size ({} bytes), as it must for a long transaction;"
              + " tables get triggers for ten minutes, and nothing is copied",
          maxLogSize);
      slot.suspend(HOLD_SECONDS);
    }
    return bytes;
  }
}
