package dev.pgwarren.publisher.wal;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A decoded transaction, or a part of a large one.
 *
 * @param xid with its epoch
 * @param time of its commit, in microseconds since 2000
 * @param first whether no part came before
 * @param end the WAL position after its commit, or 0 if another part follows
 */
record Piece(
    long xid, long time, boolean first, long end, List<Change> changes, List<Event> events) {
  /** A table's columns as of a change, and their names as a JSON array. */
  record Table(long id, List<String> names, String columns) {}

  /**
   * A row's change.
   *
   * @param seq places it among its table's truncations
   * @param size of its message
   */
  record Change(Table table, long seq, @Nullable Tuple before, @Nullable Tuple after, int size) {}

  /** A row for {@code log_event}. */
  record Event(String kind, long table, long seq) {
    /** The table was truncated, and its later changes have this seq. */
    static final String ORDERED = "ordered";

    /** A change could not be decoded, so replicas must compare the table. */
    static final String CAPTURED = "captured";
  }
}
