package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.relay.deliver.Origin;
import dev.pgwarren.relay.feed.FeedLog.Change;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.postgresql.copy.PGCopyOutputStream;

/** Adds a feed's messages to its route's events, in the order given, by binary {@code COPY}. */
final class EventWriter {
  private static final String COPY =
      "COPY pgwarren.event (route, created_at, payload, origin) FROM STDIN (FORMAT binary)";
  private static final byte[] HEADER = "PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0".getBytes(ISO_8859_1);
  private static final long MICROS_BEFORE_2000 = 946_684_800_000_000L;
  private static final int TEXT_TYPE = 25;
  private static final int MOST_HELD = 2000;

  private record Event(Stamp stamp, List<byte[]> body, Origin origin) {}

  private final Session session;
  private final Feed feed;
  private final Bodies bodies;
  private final List<Event> held = new ArrayList<>();

  EventWriter(Session session, Feed feed) {
    this.session = session;
    this.feed = feed;
    bodies = new Bodies(feed);
  }

  /** An insert, update or delete, with its rows and key as they were stored. */
  void change(
      TableName name, String op, RowLayout layout, Change rows, @Nullable String key, Stamp stamp)
      throws SQLException {
    if (feed.operations().contains(op)) {
      Change shown = new Change(layout.show(rows.before()), layout.show(rows.after()));
      add(name, op, bodies.change(name, op, shown, stamp, null), layout.showKey(key), stamp, null);
    }
    if (held.size() >= MOST_HELD) {
      flush();
    }
  }

  void snapshot(
      TableName name, RowLayout layout, byte[] image, String marker, @Nullable String queue) {
    Stamp stamp = Stamp.now(null);
    List<byte[]> body =
        bodies.change(name, "snapshot", new Change(null, layout.show(image)), stamp, marker);
    add(name, "snapshot", body, layout.showKey(layout.keyOf(image)), stamp, queue);
  }

  void truncate(TableName name, Stamp stamp, @Nullable String queue) {
    if (feed.operations().contains("truncate")) {
      List<byte[]> body = bodies.change(name, "truncate", new Change(null, null), stamp, null);
      add(name, "truncate", body, null, stamp, queue);
    }
  }

  /** A {@code schema} notice, or with no layout {@code snapshot_end}. */
  void notice(TableName name, @Nullable RowLayout layout, Stamp stamp, @Nullable String queue) {
    if (feed.notices()) {
      String op = layout == null ? "snapshot_end" : "schema";
      add(name, op, Bodies.notice(name, layout), null, stamp, queue);
    }
  }

  private void add(
      TableName name,
      String op,
      List<byte[]> body,
      @Nullable String key,
      Stamp stamp,
      @Nullable String queue) {
    held.add(
        new Event(
            stamp, body, new Origin(name.schema(), name.name(), op, stamp.xid(), key, queue)));
  }

  void flush() throws SQLException {
    if (held.isEmpty()) {
      return;
    }
    PGCopyOutputStream copy = new PGCopyOutputStream(session.pg(), COPY);
    try {
      DataOutputStream out = new DataOutputStream(copy);
      out.write(HEADER);
      for (Event event : held) {
        write(event, out);
      }
      out.writeShort(-1);
    } catch (IOException e) {
      throw e.getCause() instanceof SQLException cause ? cause : new SQLException(e);
    }
    copy.endCopy();
    held.clear();
  }

  private void write(Event event, DataOutputStream out) throws IOException {
    Origin origin = event.origin();
    Long xid = origin.transaction();
    @Nullable String[] fields = {
      origin.schema(),
      origin.table(),
      origin.op(),
      xid == null ? null : xid.toString(),
      origin.key(),
      origin.queue()
    };
    List<byte @Nullable []> elements = new ArrayList<>();
    int arrayBytes = 20 + 4 * fields.length;
    for (String field : fields) {
      byte[] bytes = field == null ? null : field.getBytes(UTF_8);
      elements.add(bytes);
      arrayBytes += bytes == null ? 0 : bytes.length;
    }
    int bodyBytes = 0;
    for (byte[] piece : event.body()) {
      bodyBytes += piece.length;
    }
    ByteBuffer head = ByteBuffer.allocate(26).putShort((short) 4).putInt(4).putInt(feed.route());
    head.putInt(8).putLong(event.stamp().micros() - MICROS_BEFORE_2000).putInt(bodyBytes);
    out.write(head.array());
    for (byte[] piece : event.body()) {
      out.write(piece);
    }
    // One dimension, which may hold nulls and starts at 1.
    ByteBuffer array = ByteBuffer.allocate(4 + arrayBytes).putInt(arrayBytes).putInt(1).putInt(1);
    array.putInt(TEXT_TYPE).putInt(fields.length).putInt(1);
    for (byte[] element : elements) {
      array.putInt(element == null ? -1 : element.length);
      if (element != null) {
        array.put(element);
      }
    }
    out.write(array.array());
  }
}
