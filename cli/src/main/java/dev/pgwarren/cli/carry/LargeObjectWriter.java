package dev.pgwarren.cli.carry;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.cli.carry.LargeObjectReader.Content;
import dev.pgwarren.cli.carry.LargeObjectReader.Header;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Writes large objects. Each call runs inside a transaction of the caller's on {@code to}. */
record LargeObjectWriter(Session from, Session to) {
  // Changing an object takes a lock, and small ones travel together.
  private static final int BATCH = 200;
  private static final int BATCH_BYTES = 8 << 20;

  /** Divides objects into transactions. One that has no entry in {@code contents} is small. */
  static List<List<Long>> batches(List<Long> ids, Map<Long, Content> contents) {
    List<List<Long>> batches = new ArrayList<>();
    long bytes = 0;
    for (long id : ids) {
      if (batches.isEmpty()
          || batches.get(batches.size() - 1).size() == BATCH
          || bytes >= BATCH_BYTES) {
        batches.add(new ArrayList<>());
        bytes = 0;
      }
      batches.get(batches.size() - 1).add(id);
      bytes += contents.getOrDefault(id, new Content(0, 0)).size();
    }
    return batches;
  }

  void remove(List<Long> ids) throws SQLException {
    to.number(
        "SELECT count(lo_unlink(oid)) FROM pg_largeobject_metadata WHERE oid = ANY (?::bigint[]::oid[])",
        (Object) ids.toArray(Long[]::new));
  }

  /** Makes them anew, which needs only their owner's rights, whatever the grants say. */
  void write(List<Long> ids, Map<Long, Content> contents) throws SQLException {
    int chunk = LargeObjectReader.CHUNK;
    remove(ids);
    Long[] array = ids.toArray(Long[]::new);
    List<byte[]> first =
        from.list(
            "SELECT lo_get(id::oid, 0, ?) FROM unnest(?::bigint[]) WITH ORDINALITY u (id, place) ORDER BY place",
            row -> row.getBytes(1),
            chunk,
            array);
    to.number(
        "SELECT count(lo_from_bytea(id::oid, data)) FROM unnest(?::bigint[], ?::bytea[]) u (id, data)",
        array,
        first.toArray(byte[][]::new));
    for (long id : ids) {
      for (long at = chunk; at < requireNonNull(contents.get(id)).size(); at += chunk) {
        byte[] data =
            from.one("SELECT lo_get(?::bigint::oid, ?, ?)", row -> row.getBytes(1), id, at, chunk);
        to.update("SELECT lo_put(?::bigint::oid, ?, ?)", id, at, data);
      }
    }
  }

  /** Returns the server's refusal, if any. */
  @Nullable SQLException handOver(List<Long> ids, String owner) throws SQLException {
    return to.attempt(
        ids.stream()
            .map(id -> "ALTER LARGE OBJECT " + id + " OWNER TO " + Sql.name(owner))
            .collect(Collectors.joining(";\n")));
  }

  /** Gives objects that share a header their grants and comment. Returns the refusal, if any. */
  @Nullable SQLException adjust(List<Long> ids, Header have, Header want) throws SQLException {
    String all =
        "LARGE OBJECT " + ids.stream().map(String::valueOf).collect(Collectors.joining(", "));
    StringBuilder sql =
        new StringBuilder(
            Acl.change(to, have.acl().describe(to, all), want.acl().describe(from, all)));
    String comment = want.comment();
    if (!Objects.equals(comment, have.comment())) {
      String text = comment == null ? "NULL" : Sql.literal(comment);
      ids.forEach(id -> sql.append("; COMMENT ON LARGE OBJECT " + id + " IS " + text));
    }
    return to.attempt(sql.toString());
  }
}
