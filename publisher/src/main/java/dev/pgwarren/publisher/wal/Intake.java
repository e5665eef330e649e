package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.FaultPoint;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Stores decoded transactions for one snapshot, up to the marker that follows it. */
final class Intake {
  private static final long COMMIT_BYTES = 64 << 20;
  private static final String MARK =
      """
      SELECT marker::text::bigint, segment, logged, stored, pg_current_wal_insert_lsn()
      FROM pgwarren.mark_wal(?::pg_snapshot, ?::pg_snapshot)
      """;

  /** As {@code mark_wal} gives it, and about where it lies in the WAL. */
  private record Marker(long xid, long segment, @Nullable Set<Long> logged, long stored, long at) {}

  private final LogWriter log;
  private final Marker marker;
  private final Packer packer;
  private long stored;
  private long end;
  private long time;
  private boolean complete;

  /** Commits the marker. */
  Intake(Session session, LogWriter log, String earlier, String later) throws SQLException {
    this.log = log;
    Marker written =
        session.one(
            MARK,
            row ->
                new Marker(
                    row.getLong(1),
                    row.getLong(2),
                    row.getArray(3) == null
                        ? null
                        : new HashSet<>(Arrays.asList((Long[]) row.getArray(3).getArray())),
                    row.getString(4) == null ? 0 : Slot.number(row.getString(4)),
                    Slot.number(row.getString(5))),
            earlier,
            later);
    marker = written;
    stored = written.stored();
    LongPredicate seen = visibleIn(later);
    Set<Long> logged = written.logged();
    packer =
        new Packer(
            xid -> logged != null && seen.test(xid) && !logged.contains(xid),
            records -> log.records(written.segment(), records));
  }

  /** Whether a snapshot, as text, sees a transaction that has committed. */
  static LongPredicate visibleIn(String snapshot) {
    long[] ids = Arrays.stream(snapshot.split("[:,]")).mapToLong(Long::parseLong).toArray();
    return xid -> xid < ids[1] && Arrays.binarySearch(ids, 2, ids.length, xid) < 0;
  }

  /** Whether the marker has come, and all before it is stored. */
  boolean complete() {
    return complete;
  }

  /** The log holds all that committed before this position. */
  long stored() {
    return stored;
  }

  long markerPosition() {
    return marker.at();
  }

  void add(Piece piece) throws SQLException {
    packer.add(piece);
    log.events(piece);
    end = piece.end();
    time = piece.time();
    complete = piece.xid() == marker.xid();
    if (complete || (end != 0 && log.uncommitted() > COMMIT_BYTES)) {
      commit();
    }
  }

  /** Stores what it has been given, which must end with a whole transaction. */
  void commit() throws SQLException {
    if (end > stored) {
      packer.flush();
      FaultPoint.reach("publisher.decoded");
      log.commit(end, time);
      stored = end;
    }
  }
}
