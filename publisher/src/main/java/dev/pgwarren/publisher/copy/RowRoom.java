package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.wire.Image;
import java.util.concurrent.Semaphore;

/**
 * A publisher's share of the heap for the rows that it copies. Copies of tables with very large
 * rows take turns, or together they could fill it.
 *
 * @param bytes has a permit for each byte of the largest row
 */
public record RowRoom(long heap, Semaphore bytes) {
  public RowRoom(long heap) {
    this(heap, new Semaphore(Image.largest(heap), true));
  }

  public int largest() {
    return Image.largest(heap);
  }

  /** The stored size above which a row may be too large. No value grows a thousandfold unpacked. */
  public int suspect() {
    return largest() / 1000;
  }
}
