package dev.pgwarren.publisher.wal;

import dev.pgwarren.publisher.wal.Piece.Change;
import dev.pgwarren.publisher.wal.Piece.Table;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Packs decoded changes into log records, with no I/O of its own.
 *
 * <p>A record for each table of each small transaction would cost the primary nearly as much as
 * triggers do. So transactions that are certain to fall into the same batch share the id of the
 * first of them. They must also have written the same tables, since a replica that divides a batch
 * learns from the ids which tables belong together.
 */
final class Packer {
  private static final int RECORD_BYTES = 192 << 10;
  private static final int LONE_BYTES = 64 << 10;
  private static final int HELD_BYTES = 4 << 20;
  private static final int MOST_GROUPS = 10_000;

  /** One side of a record: a JSON array of row literals. */
  interface Side {
    void writeTo(Bytes out) throws SQLException;
  }

  /** A row for the log. */
  record LogRecord(
      long xid,
      long time,
      Table table,
      long seq,
      int changes,
      @Nullable Side before,
      @Nullable Side after) {}

  /** Takes records, and has done with them when it returns. */
  interface Sink {
    void accept(List<LogRecord> records) throws SQLException;
  }

  private record Key(long xid, long table, String columns, long seq, boolean old, boolean fresh) {}

  private static final class Pack {
    final Table table;
    final long time;
    final Bytes before = new Bytes();
    final Bytes after = new Bytes();
    int changes;

    Pack(Table table, long time) {
      this.table = table;
      this.time = time;
    }

    long size() {
      return before.size() + after.size();
    }
  }

  private final LongPredicate mayShare;
  private final Sink sink;
  private final Map<Set<Long>, Long> sharedIds = new HashMap<>();
  private final Map<Key, Pack> open = new LinkedHashMap<>();
  private final List<LogRecord> closed = new ArrayList<>();
  private long held;

  /**
   * Makes one for a single snapshot.
   *
   * @param mayShare whether that snapshot sees a transaction, which has no other record in the log
   */
  Packer(LongPredicate mayShare, Sink sink) {
    this.mayShare = mayShare;
    this.sink = sink;
  }

  void add(Piece piece) throws SQLException {
    long xid = idFor(piece);
    for (Change change : piece.changes()) {
      Tuple before = change.before();
      Tuple after = change.after();
      Table table = change.table();
      if (change.size() > LONE_BYTES) {
        // It is written straight from its message, and so is never in memory twice.
        closed.add(
            new LogRecord(xid, piece.time(), table, change.seq(), 1, lone(before), lone(after)));
        held += change.size();
        continue;
      }
      Key key =
          new Key(xid, table.id(), table.columns(), change.seq(), before != null, after != null);
      Pack pack = open.get(key);
      if (pack == null) {
        pack = new Pack(table, piece.time());
        open.put(key, pack);
        held += 1000;
      }
      held -= pack.size();
      append(before, pack.before);
      append(after, pack.after);
      pack.changes++;
      held += pack.size();
      if (pack.size() >= RECORD_BYTES) {
        close(key, pack);
        open.remove(key);
      }
    }
    if (held >= HELD_BYTES) {
      flush();
    }
  }

  /** Passes on all that it holds. */
  void flush() throws SQLException {
    open.forEach(this::close);
    open.clear();
    if (!closed.isEmpty()) {
      sink.accept(closed);
    }
    closed.clear();
    held = 0;
  }

  private long idFor(Piece piece) {
    if (!piece.first()
        || piece.end() == 0
        || !piece.events().isEmpty()
        || !mayShare.test(piece.xid())) {
      return piece.xid();
    }
    if (sharedIds.size() > MOST_GROUPS) {
      sharedIds.clear();
    }
    Set<Long> tables = new TreeSet<>();
    piece.changes().forEach(change -> tables.add(change.table().id()));
    return sharedIds.computeIfAbsent(tables, unused -> piece.xid());
  }

  private void close(Key key, Pack pack) {
    closed.add(
        new LogRecord(
            key.xid(),
            pack.time,
            pack.table,
            key.seq(),
            pack.changes,
            key.old() ? array(out -> out.put(pack.before)) : null,
            key.fresh() ? array(out -> out.put(pack.after)) : null));
  }

  private static void append(@Nullable Tuple row, Bytes rows) throws SQLException {
    if (row != null) {
      if (rows.size() > 0) {
        rows.put(',');
      }
      row.literal(rows);
    }
  }

  private static @Nullable Side lone(@Nullable Tuple row) {
    return row == null ? null : array(row::literal);
  }

  private static Side array(Side elements) {
    return out -> {
      out.put('[');
      elements.writeTo(out);
      out.put(']');
    };
  }
}
