package dev.pgwarren.relay.queue;

import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Route;
import java.sql.SQLException;
import java.util.concurrent.Semaphore;

/**
 * The turn to hold a large payload in memory. A relay has one, since a payload is held several
 * times over on its way out, and every route on its source meets it at the same moment.
 */
public final class LargePayload {
  /** Payloads up to this size come with their events, and need no turn. */
  public static final long ABOVE = 512 << 10;

  private final Semaphore turn = new Semaphore(1, true);
  private final long heap;

  public LargePayload(long heap) {
    this.heap = heap;
  }

  /** The most bytes of a feed's record or row that may be fetched. */
  public long largest() {
    return ((heap / 8 >> 20) + 1) << 20;
  }

  public void awaitTurn() throws InterruptedException {
    turn.acquire();
  }

  /** Fetches the payload, unless it would exhaust the heap and so stop the relay at every start. */
  public byte[] fetch(Route route, EventQueue queue, EventQueue.Stored event)
      throws SQLException, Rejection {
    if (!queue.isReadable(event)) {
      throw new Rejection("invalid_encoding", "the payload has a byte with no meaning in UTF-8");
    }
    // Jobs and the console also hold it as a string.
    int share = route.destination() instanceof Destination.Exchange ? 8 : 16;
    long mebibytes = (heap / share >> 20) + 1;
    return queue
        .payload(event, mebibytes << 20)
        .orElseThrow(
            () ->
                new Rejection(
                    "too_large",
                    "the payload is over the " + mebibytes + " MiB that this heap (-Xmx) allows"));
  }

  public void endTurn() {
    turn.release();
  }
}
