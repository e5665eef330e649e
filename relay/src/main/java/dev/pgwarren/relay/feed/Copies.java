package dev.pgwarren.relay.feed;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.relay.feed.FeedLog.Change;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * The {@link Doubts} of tables with no key. If a row is removed before it is reported as added,
 * consumers keep a copy too many. So from an early removal on, a row has a {@link Tally}, until
 * {@link Settling} deletes what that holds beyond the table's count.
 *
 * <p>Counting scans the table. A stored row has an image only once it is worth that.
 */
final class Copies {
  private static final String OF_TABLE = " WHERE route = ? AND rel = ?::bigint::oid";
  private static final String STORE =
      """
      INSERT INTO pgwarren.feed_doubt AS kept (route, rel, digest, key, image, xid, form, copies)
      SELECT ?, ?::bigint::oid, digest, '', CASE WHEN suspect OR added AND earlier IS NOT NULL THEN image END,
        xid::text::xid8, form, greatest(earlier + net, held)
      FROM unnest(?::bytea[], ?::text[], ?::bigint[], ?::int[], ?::int[], ?::int[], ?::bool[], ?::bool[], ?::bool[])
          t (digest, image, xid, form, net, held, added, suspect, in_doubt),
        LATERAL (SELECT (SELECT copies FROM pgwarren.feed_doubt %s AND digest = t.digest) OFFSET 0) e (earlier)
      WHERE in_doubt OR earlier IS NOT NULL
      ON CONFLICT (route, rel, digest) DO UPDATE SET copies = excluded.copies, image = coalesce(kept.image, excluded.image)
      """
          .formatted(OF_TABLE);
  private static final String TRANSACTIONS =
      """
      SELECT (SELECT xid::text::bigint FROM pgwarren.feed_doubt %s AND digest = wanted)
      FROM unnest(?::bytea[]) WITH ORDINALITY w (wanted, place) ORDER BY place
      """
          .formatted(OF_TABLE);

  private final Session session;
  private final int route;
  // For this step: by table and row.
  private final Map<Long, Map<String, Tally>> noted = new HashMap<>();

  Copies(Session session, int route) {
    this.session = session;
    this.route = route;
  }

  /** {@code stored} is whether earlier steps have left doubts about the table. */
  void message(FeedRecord record, Change change, int form, boolean stored) {
    boolean unchanged = Arrays.equals(change.before(), change.after());
    Tally removed = tally(record.rel(), change.before(), form, stored || record.early());
    if (removed != null) {
      removed.remove(record.xid(), record.early(), unchanged);
    }
    Tally added = tally(record.rel(), change.after(), form, stored);
    if (added != null) {
      added.add(record.xid(), unchanged);
    }
  }

  void forget(long rel) {
    noted.remove(rel);
  }

  /** Ends a step. Takes the tables that have stored doubts, and returns those it has written. */
  Set<Long> save(@Nullable Long open, Set<Long> stored) throws SQLException {
    Set<Long> written = new HashSet<>();
    for (Map.Entry<Long, Map<String, Tally>> table : noted.entrySet()) {
      long rel = table.getKey();
      Map<String, Tally> rows = table.getValue();
      rows.values().removeIf(tally -> !stored.contains(rel) && !tally.isInDoubt(open));
      if (!rows.isEmpty()) {
        store(rel, rows, open);
        written.add(rel);
      }
    }
    noted.clear();
    return written;
  }

  /** Drops what needs no count, between transactions. Returns the forms of the rows that do. */
  List<Integer> prune(long rel) throws SQLException {
    session.update(
        "DELETE FROM pgwarren.feed_doubt"
            + OF_TABLE
            + " AND key = '' AND (copies = 0 OR image IS NULL)",
        route,
        rel);
    return session.list(
        "SELECT DISTINCT form FROM pgwarren.feed_doubt" + OF_TABLE,
        row -> row.getInt(1),
        route,
        rel);
  }

  List<TableRows.Row> surplus(TableRows table, long room) throws SQLException {
    return table.surplus(route, room);
  }

  /** For each of these stored rows, the transaction that put it in doubt. */
  List<Long> transactions(long rel, List<String> images) throws SQLException {
    return session.list(TRANSACTIONS, row -> row.getLong(1), route, rel, Doubts.digests(images));
  }

  private @Nullable Tally tally(long rel, byte @Nullable [] image, int form, boolean begin) {
    if (image == null || (!begin && !noted.containsKey(rel))) {
      return null;
    }
    Map<String, Tally> rows = noted.computeIfAbsent(rel, table -> new HashMap<>());
    String row = new String(image, UTF_8);
    return begin ? rows.computeIfAbsent(row, absent -> new Tally(form)) : rows.get(row);
  }

  private void store(long rel, Map<String, Tally> rows, @Nullable Long open) throws SQLException {
    List<Tally> tallies = List.copyOf(rows.values());
    session.update(
        STORE,
        route,
        rel,
        Doubts.digests(rows.keySet()),
        rows.keySet().toArray(String[]::new),
        tallies.stream().mapToLong(tally -> requireNonNullElse(tally.early, 0L)).toArray(),
        numbers(tallies, tally -> tally.form),
        numbers(tallies, tally -> tally.net),
        numbers(tallies, tally -> tally.held),
        flags(tallies, tally -> tally.added),
        flags(tallies, tally -> tally.suspect),
        flags(tallies, tally -> tally.isInDoubt(open)),
        route,
        rel);
  }

  private static int[] numbers(List<Tally> tallies, ToIntFunction<Tally> field) {
    return tallies.stream().mapToInt(field).toArray();
  }

  private static Boolean[] flags(List<Tally> tallies, Predicate<Tally> field) {
    return tallies.stream().map(field::test).toArray(Boolean[]::new);
  }
}
