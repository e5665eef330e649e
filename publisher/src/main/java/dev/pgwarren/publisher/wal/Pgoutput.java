package dev.pgwarren.publisher.wal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.publisher.wal.Piece.Change;
import dev.pgwarren.publisher.wal.Piece.Event;
import dev.pgwarren.publisher.wal.Piece.Table;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Turns the messages of pgoutput's protocol 1 into transactions, with no I/O. That protocol sends
 * only what has committed, in the order of the commits.
 *
 * <p>A truncation waits for its table's writers, so that is also the order of a table's changes and
 * truncations. The latter are logged by a trigger, and show here as rows of {@code log_event}.
 */
final class Pgoutput {
  private static final int PIECE_BYTES = 256 << 10;

  private final Map<Integer, Table> tables = new HashMap<>();
  private final Map<Integer, String> ours = new HashMap<>();
  private final Map<Long, Long> orders;
  private final Set<Long> doubted = new HashSet<>();
  private List<Change> changes = new ArrayList<>();
  private List<Event> events = new ArrayList<>();
  private long xid;
  private long time;
  private long bytes;
  private boolean first;
  private boolean marker;

  /**
   * Starts at a transaction's beginning.
   *
   * @param recentXid any id with its epoch, from which the others get theirs
   * @param orders the seq for each table that was truncated before
   */
  Pgoutput(long recentXid, Map<Long, Long> orders) {
    xid = recentXid;
    this.orders = new HashMap<>(orders);
  }

  /**
   * Takes a message, and gives a piece if that ends one. Of the transactions that hold nothing, it
   * gives only markers.
   *
   * @param whole false if only the first bytes of the message are there
   */
  @Nullable Piece accept(ByteBuffer in, boolean whole) {
    byte kind = in.get();
    switch (kind) {
      case 'B' -> {
        in.getLong();
        time = in.getLong();
        xid += in.getInt() - (int) xid;
        first = true;
        marker = false;
        doubted.clear();
      }
      case 'C' -> {
        long end = in.getLong(in.position() + 1 + Long.BYTES);
        return first && !marker && changes.isEmpty() && events.isEmpty() ? null : piece(end);
      }
      case 'R' -> relation(in);
      case 'I', 'U', 'D' -> {
        change(kind, in, whole);
        return bytes < PIECE_BYTES ? null : piece(0);
      }
      default -> {
        // A type's name, or an origin's.
      }
    }
    return null;
  }

  private Piece piece(long end) {
    Piece piece = new Piece(xid, time, first, end, changes, events);
    changes = new ArrayList<>();
    events = new ArrayList<>();
    bytes = 0;
    first = false;
    return piece;
  }

  private void relation(ByteBuffer in) {
    int id = in.getInt();
    String schema = string(in);
    String name = string(in);
    in.get();
    List<String> names = new ArrayList<>();
    for (int left = in.getShort(); left > 0; left--) {
      in.get();
      names.add(string(in));
      in.getLong();
    }
    tables.put(id, new Table(Integer.toUnsignedLong(id), names, Json.write(names)));
    if (schema.equals("pgwarren")) {
      ours.put(id, name);
    } else {
      ours.remove(id);
    }
  }

  private void change(byte kind, ByteBuffer in, boolean whole) {
    int id = in.getInt();
    Table table = requireNonNull(tables.get(id));
    byte part = in.get();
    String own = ours.get(id);
    if (own != null) {
      if (kind == 'I' && whole) {
        ownRow(own, table.names(), new Tuple(in, null));
      }
      return;
    }
    // Without REPLICA IDENTITY FULL, only the key of an old row is sent.
    if (!whole || (kind != 'I' && part != 'O')) {
      doubt(table);
      return;
    }
    Tuple before = kind == 'I' ? null : new Tuple(in, null);
    if (kind == 'U') {
      in.get();
    }
    Tuple after = kind == 'D' ? null : new Tuple(in, before);
    if ((before != null && !before.whole()) || (after != null && !after.whole())) {
      doubt(table);
    } else if (before == null || after == null || !before.sameAs(after)) {
      changes.add(
          new Change(table, orders.getOrDefault(table.id(), 1L), before, after, in.capacity()));
      bytes += in.capacity();
    }
  }

  private void ownRow(String table, List<String> names, Tuple row) {
    if (table.equals("wal_progress")) {
      marker |= row.text(names.indexOf("marker")).equals("t");
    } else if (table.equals("log_event") && row.text(names.indexOf("kind")).equals("truncate")) {
      long id = Long.parseLong(row.text(names.indexOf("rel")));
      long seq = Long.parseLong(row.text(names.indexOf("seq"))) + 1;
      orders.merge(id, seq, Math::max);
      events.add(new Event(Event.ORDERED, id, seq));
    }
  }

  private void doubt(Table table) {
    if (doubted.add(table.id())) {
      events.add(new Event(Event.CAPTURED, table.id(), 0));
    }
  }

  private static String string(ByteBuffer in) {
    int start = in.position();
    while (in.get() != 0) {
      // Up to the end of the string.
    }
    return new String(in.array(), start, in.position() - 1 - start, UTF_8);
  }
}
