package dev.pgwarren.relay.feed;

import dev.pgwarren.common.table.TableName;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A row of {@code pgwarren.feed_record}, without its images.
 *
 * @param last the id of its transaction's last record
 * @param began when its statement did, in microseconds
 * @param rel 0 where a snapshot is asked for
 * @param op I, U, D or T; B for a statement's mark; X if changes are missing; M after DDL
 * @param name the table's own; in a record with no shape, the one that its messages carry
 * @param shape a {@link Shape} as JSON; null in a record of release 0.2.0
 * @param size of its images, in bytes
 * @param unaccounted whether the transaction's marks for this table do not add up
 * @param early whether it may come before the record that adds one of its old rows
 */
record FeedRecord(
    long id,
    long last,
    Stamp stamp,
    long began,
    long rel,
    char op,
    TableName name,
    @Nullable String shape,
    @Nullable String queue,
    long size,
    boolean unaccounted,
    boolean early) {

  long xid() {
    return Objects.requireNonNull(stamp.xid());
  }

  boolean holdsRows() {
    return op == 'I' || op == 'U' || op == 'D';
  }
}
