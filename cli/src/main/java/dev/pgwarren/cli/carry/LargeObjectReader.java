package dev.pgwarren.cli.carry;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Reads the state of a database's large objects. The server hashes them, so no content travels.
 *
 * <p>A role that may read {@code pg_largeobject} sees from the row versions which objects have
 * changed, and hashes only those again. Any other must hash them all each time.
 */
final class LargeObjectReader {
  static final int CHUNK = 1 << 20;
  static final String READABLE =
      """
      (current_setting('is_superuser')::boolean OR current_setting('lo_compat_privileges')::boolean OR EXISTS (
        SELECT FROM aclexplode(nullif(coalesce(lomacl, acldefault('L', lomowner)), '{}'))
        WHERE privilege_type = 'SELECT' AND (grantee = 0 OR pg_has_role(grantee, 'USAGE'))))
      """;

  private static final int PAGE = 10_000;
  private static final int SAMPLE_BYTES = 32 << 20;
  // Opening an object costs about as much as hashing this many bytes.
  private static final int OVERHEAD = 8192;
  private static final String LIST =
      """
      SELECT m.oid, pg_get_userbyid(lomowner), coalesce(lomacl, acldefault('L', lomowner))::text, description, %s
      FROM pg_largeobject_metadata m LEFT JOIN pg_description ON (classoid, objoid) = ('pg_largeobject'::regclass, m.oid)
      WHERE m.oid > ?::bigint::oid ORDER BY m.oid LIMIT %d
      """
          .formatted(READABLE, PAGE);
  private static final String VERSIONS =
      """
      SELECT loid, (sum(hashtidextended(ctid, xmin::text::bigint)) % 9223372036854775807)::bigint FROM pg_largeobject GROUP BY 1
      """;
  private static final String HASH =
      """
      SELECT id, size, ('x' || encode(substr(hash, 1, 8), 'hex'))::bit(64)::bigint
      FROM unnest(?::bigint[]) id, LATERAL (
        WITH RECURSIVE part (size, more, hash) AS (
          SELECT 0::bigint, true, ''::bytea
          UNION ALL SELECT size + length(data), length(data) = %1$d, sha256(hash || sha256(data))
          FROM part, LATERAL (SELECT lo_get(id::oid, size, %1$d) WHERE more OFFSET 0) chunk (data))
        SELECT size, hash FROM part WHERE NOT more) whole
      """
          .formatted(CHUNK);
  private static final String SIZES =
      """
      SELECT id, lo_lseek64(fd, 0, 2), lo_close(fd)
      FROM (SELECT id, lo_open(id::oid, 262144) FROM unnest(?::bigint[]) id OFFSET 0) opened (id, fd)
      """;

  /** All but the content. */
  record Header(Acl acl, @Nullable String comment, boolean readable) {}

  record Content(long size, long hash) {}

  /** {@code seconds} is what a pass takes that finds nothing changed. */
  record Cost(long count, long bytes, double seconds) {}

  private final Session session;
  private final Map<Long, Content> hashed = new HashMap<>();
  private Map<Long, Long> versions = Map.of();

  LargeObjectReader(Session session) {
    this.session = session;
  }

  /** Runs the work in one snapshot, in which no object vanishes between two reads. */
  void inSnapshot(Session.Work work) throws SQLException {
    session.transaction(
        () -> {
          session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY");
          work.run();
        });
  }

  Map<Long, Header> headers() throws SQLException {
    TreeMap<Long, Header> all = new TreeMap<>();
    Map<Header, Header> shared = new HashMap<>();
    for (int size = -PAGE; all.size() == size + PAGE; ) {
      size = all.size();
      session.list(
          LIST,
          row -> {
            Acl acl = new Acl(row.getString(2), row.getString(3));
            Header header = new Header(acl, row.getString(4), row.getBoolean(5));
            return all.put(row.getLong(1), shared.computeIfAbsent(header, same -> same));
          },
          all.isEmpty() ? 0 : all.lastKey());
    }
    return all;
  }

  /** Those of the readable ones. Inside the snapshot in which the headers were read. */
  Map<Long, Content> contents(Map<Long, Header> headers) throws SQLException {
    Map<Long, Long> now = headers.isEmpty() ? Map.of() : versions();
    List<Long> readable = readable(headers);
    Map<Long, Long> before = versions;
    hashed.keySet().retainAll(new HashSet<>(readable));
    hashed.keySet().removeIf(id -> !now.containsKey(id) || !now.get(id).equals(before.get(id)));
    versions = now;
    hashed.putAll(hash(readable.stream().filter(id -> !hashed.containsKey(id)).toList()));
    return new TreeMap<>(hashed);
  }

  Map<Long, Content> hash(List<Long> ids) throws SQLException {
    Map<Long, Content> all = new HashMap<>();
    for (int at = 0; at < ids.size(); at += PAGE) {
      session.list(
          HASH,
          row -> all.put(row.getLong(1), new Content(row.getLong(2), row.getLong(3))),
          (Object) ids.subList(at, Math.min(ids.size(), at + PAGE)).toArray(Long[]::new));
    }
    return all;
  }

  Cost cost() throws SQLException {
    List<Cost> cost = new ArrayList<>();
    inSnapshot(() -> cost.add(measure()));
    return cost.get(0);
  }

  private Cost measure() throws SQLException {
    long began = System.nanoTime();
    Map<Long, Header> headers = headers();
    if (headers.isEmpty()) {
      return new Cost(0, 0, 0);
    }
    double nanos = 2.0 * (System.nanoTime() - began); // Both databases list theirs.
    began = System.nanoTime();
    boolean hashesAll = versions().isEmpty();
    nanos += System.nanoTime() - began;

    Map<Long, Long> sizes = new HashMap<>();
    session.list(
        SIZES,
        row -> sizes.put(row.getLong(1), row.getLong(2)),
        (Object) readable(headers).toArray(Long[]::new));
    long bytes = sizes.values().stream().mapToLong(size -> size).sum();
    if (hashesAll && !sizes.isEmpty()) {
      List<Long> sample = new ArrayList<>();
      long sampled = 0;
      for (Map.Entry<Long, Long> object : sizes.entrySet()) {
        if (sampled < SAMPLE_BYTES) {
          sample.add(object.getKey());
          sampled += Math.min(object.getValue(), SAMPLE_BYTES) + OVERHEAD;
        }
      }
      began = System.nanoTime();
      session.number(
          "SELECT count(sha256(lo_get(id::oid, 0, ?))) FROM unnest(?::bigint[]) id",
          SAMPLE_BYTES,
          sample.toArray(Long[]::new));
      nanos += (System.nanoTime() - began) * (bytes + (double) OVERHEAD * sizes.size()) / sampled;
    }
    return new Cost(headers.size(), bytes, Math.ceil(nanos / 1e6) / 1e3);
  }

  // An empty object has no version, and nor has any if they may not be read.
  private Map<Long, Long> versions() throws SQLException {
    Map<Long, Long> all = new HashMap<>();
    if (session.holds("SELECT has_table_privilege('pg_largeobject', 'SELECT')")) {
      session.list(VERSIONS, row -> all.put(row.getLong(1), row.getLong(2)));
    }
    return all;
  }

  static List<Long> readable(Map<Long, Header> headers) {
    return headers.entrySet().stream()
        .filter(object -> object.getValue().readable())
        .map(Map.Entry::getKey)
        .toList();
  }
}
