package dev.pgwarren.applier.batch;

import dev.pgwarren.common.wire.Image;
import java.util.concurrent.Semaphore;

/**
 * An applier's share of the heap.
 *
 * @param loads has a permit for each net effect that copies may hold, however many workers there
 *     are
 */
public record HeapShare(long bytes, Semaphore loads) {
  public HeapShare(long bytes) {
    this(bytes, new Semaphore(4, true));
  }

  public int largestImage() {
    return Image.largest(bytes);
  }

  /** Why a row of this size stops the applier, and the way out. */
  String tooLarge(long size) {
    return Image.tooLarge(size, "applier", bytes);
  }
}
