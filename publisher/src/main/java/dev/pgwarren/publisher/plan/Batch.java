package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.wire.Position;

/**
 * A numbered snapshot.
 *
 * @param time when it was cut, in milliseconds since 1970
 * @param catalogVersion the last batch, up to this one, that changed the catalog
 */
public record Batch(Position position, String snapshot, long time, Size size, long catalogVersion) {
  /** What lies between two snapshots. {@code largest} is one change's bytes. */
  public record Size(long changes, long notes, long bytes, long largest) {
    public boolean empty() {
      return changes + notes == 0;
    }
  }

  public long number() {
    return position.batch();
  }
}
