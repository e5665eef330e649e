package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Hands out a feed's records in order, a bounded step at a time.
 *
 * <p>A pass goes once through the transactions that had committed when it began, a group at a time.
 * A group's order waits on the server in a cursor, so a transaction may be of any size. After a
 * rollback this object is of no more use. The next one first finishes the transaction that the last
 * committed step had begun.
 */
final class FeedLog {
  private static final int GROUP = 1000;
  private static final int FETCH = 4000;
  private static final long STEP_BYTES = 1 << 20;
  private static final long RECORD_BYTES = 250;
  private static final String DECLARE =
      """
      DECLARE feed NO SCROLL CURSOR WITH HOLD FOR
      SELECT id, last, (date_part('epoch', created_at) * 1e6)::bigint, xid::text::bigint, (date_part('epoch', began) * 1e6)::bigint,
        rel::bigint, op, schema_name, table_name, shape, queue, size, unaccounted, early
      FROM pgwarren.feed_order(?, ?, ?::pg_snapshot, ?::text::xid8, ?)
      """;
  // One lookup for each id, whatever the statistics say.
  private static final String BY_ID =
      "unnest(?::bigint[]) wanted, LATERAL (SELECT ctid, * FROM pgwarren.feed_record WHERE route = ? AND id = wanted OFFSET 0) c";
  private static final String IMAGES =
      """
      SELECT id, CASE WHEN readable THEN old_row END, CASE WHEN readable THEN new_row END
      FROM %s, unnest(old_rows, new_rows) i (old_row, new_row),
        LATERAL (SELECT pgwarren.is_readable(old_row) IS NOT FALSE AND pgwarren.is_readable(new_row) IS NOT FALSE) r (readable)
      """
          .formatted(BY_ID);

  /** A row before and after a change, each as JSON in UTF-8. */
  @SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
  record Change(byte @Nullable [] before, byte @Nullable [] after) {}

  private final Session session;
  private final int route;
  private final Deque<FeedRecord> fetched = new ArrayDeque<>();
  private @Nullable String pass;
  private long above;
  private boolean declared;
  private int transactions;
  private long lastFetched = -1;
  private @Nullable Long open;

  FeedLog(Session session, int route) throws SQLException {
    this.session = session;
    this.route = route;
    session.execute("CLOSE ALL");
    open =
        session
            .first(
                "SELECT open_xid::text::bigint FROM pgwarren.feed WHERE route = ?",
                row -> row.getObject(1, Long.class),
                route)
            .orElse(null);
  }

  /** The transaction of which some records have been taken, and others not. */
  @Nullable Long open() {
    return open;
  }

  /** The next step's records. No record has an id at or below {@code floor}. */
  List<FeedRecord> next(long floor) throws SQLException {
    List<FeedRecord> step = new ArrayList<>();
    long room = STEP_BYTES;
    boolean begun = false;
    while (true) {
      if (fetched.isEmpty() && declared) {
        fetch();
      } else if (fetched.isEmpty() && !step.isEmpty()) {
        return step; // Another group would hold these records again, until they are removed.
      } else if (fetched.isEmpty()) {
        if (pass == null && begun) {
          return step;
        } else if (pass == null) {
          begun = true;
          pass = session.snapshot();
          above = floor;
        }
        session.update(DECLARE, route, above, pass, open, GROUP);
        declared = true;
        transactions = 0;
        lastFetched = -1;
      } else if (step.isEmpty() || fetched.getFirst().size() < room) {
        room -= fetched.getFirst().size() + RECORD_BYTES;
        step.add(fetched.removeFirst());
      } else {
        return step;
      }
    }
  }

  private void fetch() throws SQLException {
    List<FeedRecord> records = session.list("FETCH " + FETCH + " feed", FeedLog::read);
    for (FeedRecord record : records) {
      transactions += record.last() == lastFetched ? 0 : 1;
      lastFetched = record.last();
      above = Math.max(above, record.last());
    }
    fetched.addAll(records);
    if (records.size() < FETCH) {
      session.execute("CLOSE feed");
      declared = false;
      pass = transactions < GROUP ? null : pass;
    }
  }

  private static FeedRecord read(ResultSet row) throws SQLException {
    return new FeedRecord(
        row.getLong(1),
        row.getLong(2),
        new Stamp(row.getLong(3), row.getLong(4)),
        row.getLong(5),
        row.getLong(6),
        row.getString(7).charAt(0),
        new TableName(row.getString(8), row.getString(9)),
        row.getString(10),
        row.getString(11),
        row.getLong(12),
        row.getBoolean(13),
        row.getBoolean(14));
  }

  /**
   * By record. One over {@code largest} bytes is left out. A change with no UTF-8 form has neither
   * row.
   */
  Map<Long, List<Change>> changes(List<FeedRecord> step, long largest) throws SQLException {
    Map<Long, List<Change>> changes = new HashMap<>();
    long[] ids = ids(step.stream().filter(each -> each.holdsRows() && each.size() <= largest));
    if (ids.length > 0) {
      session.list(
          IMAGES,
          row ->
              changes
                  .computeIfAbsent(row.getLong(1), id -> new ArrayList<>())
                  .add(new Change(row.getBytes(2), row.getBytes(3))),
          ids,
          route);
    }
    return changes;
  }

  /** Removes a step's records, and notes whether it has ended within a transaction. */
  void remove(List<FeedRecord> step) throws SQLException {
    Long unfinished = null;
    if (!step.isEmpty()) {
      session.update(
          "DELETE FROM pgwarren.feed_record WHERE ctid = ANY (ARRAY(SELECT ctid FROM "
              + BY_ID
              + "))",
          ids(step.stream()),
          route);
      long xid = step.get(step.size() - 1).xid();
      unfinished = !fetched.isEmpty() && fetched.getFirst().xid() == xid ? xid : null;
    }
    if (!Objects.equals(unfinished, open)) {
      session.update(
          "UPDATE pgwarren.feed SET open_xid = ?::text::xid8 WHERE route = ?", unfinished, route);
      open = unfinished;
    }
  }

  /** Whether every change that this transaction can see in the tables has been taken. */
  boolean drained(long floor) throws SQLException {
    return fetched.isEmpty()
        && !session.holds(
            "SELECT true FROM pgwarren.feed_change WHERE route = ? AND id > ? ORDER BY id LIMIT 1",
            route,
            floor);
  }

  private static long[] ids(Stream<FeedRecord> records) {
    return records.mapToLong(FeedRecord::id).toArray();
  }
}
