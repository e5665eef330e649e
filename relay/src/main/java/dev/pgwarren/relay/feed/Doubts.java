package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.relay.feed.FeedLog.Change;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The keys whose last message may not show their row. Triggers do not always fire in the order of
 * the changes, and rows can trade keys. So a key that changes twice in a transaction is in doubt,
 * until a later transaction changes it, or {@link Settling} holds it against the table. A table
 * with no key has {@link Copies} instead.
 */
final class Doubts {
  private static final int FILTER_BITS = 1 << 24;
  private static final String STORE =
      """
      INSERT INTO pgwarren.feed_doubt (route, rel, digest, key, image, xid, form)
      SELECT ?, ?::bigint::oid, digest, key, convert_from(image, 'UTF8'), xid::text::xid8, form
      FROM unnest(?::bytea[], ?::text[], ?::bytea[], ?::bigint[], ?::int[]) d (digest, key, image, xid, form)
      """;
  private static final String OLDEST =
      """
      SELECT key, image, xid::text::bigint, form FROM (
        SELECT *, sum(octet_length(image)) OVER (ORDER BY digest ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes
        FROM pgwarren.feed_doubt WHERE route = ? AND rel = ?::bigint::oid ORDER BY digest LIMIT 1000) d
      WHERE coalesce(bytes, 0) < 1 << 20
      """;
  private static final String REMOVE =
      "DELETE FROM pgwarren.feed_doubt WHERE route = ? AND rel = ?::bigint::oid";

  /** {@code image} is the last message's row, or null after a delete. */
  @SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
  record Doubt(String key, byte @Nullable [] image, long xid, int form) {
    boolean isKeyless() {
      return key.isEmpty();
    }
  }

  private final Session session;
  private final int route;
  // A Bloom filter, so a transaction of any size fits. A false match costs one needless lookup.
  private final BitSet changed = new BitSet();
  private final @Nullable Long resumed;
  private final Copies copies;
  private final Set<Long> tables;
  private final Set<Long> emptied = new HashSet<>();
  // For this step: by table and key, a doubt, or none if an earlier one has ended.
  private final Map<Long, Map<String, Optional<Doubt>>> noted = new HashMap<>();

  /** Of the {@code resumed} transaction, nobody knows which keys have changed already. */
  Doubts(Session session, int route, @Nullable Long resumed) throws SQLException {
    this.session = session;
    this.route = route;
    this.resumed = resumed;
    copies = new Copies(session, route);
    tables =
        new HashSet<>(
            session.list(
                "SELECT DISTINCT rel::oid::bigint FROM pgwarren.feed_doubt WHERE route = ?",
                row -> row.getLong(1),
                route));
  }

  /** The tables that have any. */
  Set<Long> tables() {
    return Set.copyOf(tables);
  }

  void message(long rel, Doubt last) {
    long hash = last.xid() * 31 + rel;
    for (int i = 0; i < last.key().length(); i++) {
      hash = (hash ^ last.key().charAt(i)) * 0x9E3779B97F4A7C15L;
      hash ^= hash >>> 29;
    }
    int first = (int) hash & (FILTER_BITS - 1);
    int second = (int) (hash >>> 32) & (FILTER_BITS - 1);
    boolean again =
        (changed.get(first) && changed.get(second)) || Objects.equals(resumed, last.xid());
    changed.set(first);
    changed.set(second);
    if (again || tables.contains(rel) || noted.containsKey(rel)) {
      noted
          .computeIfAbsent(rel, table -> new HashMap<>())
          .put(last.key(), again ? Optional.of(last) : Optional.empty());
    }
  }

  void keyless(FeedRecord record, Change change, int form) {
    copies.message(record, change, form, tables.contains(record.rel()));
  }

  Copies copies() {
    return copies;
  }

  /** Consumers have none of the table's rows any more, or will be sent them all. */
  void forget(long rel) {
    noted.remove(rel);
    copies.forget(rel);
    if (tables.remove(rel)) {
      emptied.add(rel);
    }
  }

  /** Ends a step, which may have left a transaction {@code open}. */
  void save(@Nullable Long open) throws SQLException {
    for (long rel : emptied) {
      session.update(REMOVE, route, rel);
    }
    emptied.clear();
    for (Map.Entry<Long, Map<String, Optional<Doubt>>> table : noted.entrySet()) {
      long rel = table.getKey();
      if (tables.contains(rel)) {
        remove(rel, table.getValue().keySet());
      }
      List<Doubt> doubts = table.getValue().values().stream().flatMap(Optional::stream).toList();
      if (!doubts.isEmpty()) {
        tables.add(rel);
        session.update(
            STORE,
            route,
            rel,
            digests(doubts.stream().map(Doubt::key).toList()),
            doubts.stream().map(Doubt::key).toArray(String[]::new),
            doubts.stream().map(Doubt::image).toArray(byte[][]::new),
            doubts.stream().mapToLong(Doubt::xid).toArray(),
            doubts.stream().mapToInt(Doubt::form).toArray());
      }
    }
    noted.clear();
    tables.addAll(copies.save(open, tables));
    if (open == null) {
      changed.clear();
    }
  }

  /** A step's worth. */
  List<Doubt> some(long rel) throws SQLException {
    List<Doubt> doubts =
        session.list(
            OLDEST,
            row -> new Doubt(row.getString(1), row.getBytes(2), row.getLong(3), row.getInt(4)),
            route,
            rel);
    if (doubts.isEmpty()) {
      tables.remove(rel);
    }
    return doubts;
  }

  void remove(long rel, Collection<String> keys) throws SQLException {
    session.update(
        "DELETE FROM pgwarren.feed_doubt WHERE ctid = ANY (ARRAY(SELECT (SELECT ctid FROM pgwarren.feed_doubt WHERE route = ? AND rel = ?::bigint::oid AND digest = wanted) FROM unnest(?::bytea[]) wanted))",
        route,
        rel,
        digests(keys));
  }

  // A key can be too long for an index entry.
  static byte[][] digests(Collection<String> keys) {
    try {
      MessageDigest sha = MessageDigest.getInstance("SHA-256");
      return keys.stream().map(key -> sha.digest(key.getBytes(UTF_8))).toArray(byte[][]::new);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
