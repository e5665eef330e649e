package dev.pgwarren.publisher.rescue;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.catalog.CatalogTracker;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.wal.SlotContents;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The part of an old primary's log that follows the batch at which a replica was promoted. It also
 * holds the transactions that no batch was ever cut for, and those still in the slot. All of it is
 * read in one read-only transaction, and the tables themselves are never queried.
 */
public final class LostLog {
  /** Takes a row that was removed (-1) or added (1), in the order of its table's fields. */
  public interface Sink {
    void accept(LostTable table, @Nullable String[] values, int sign);
  }

  /**
   * What the log holds, of all tables.
   *
   * @param promotedAtBatch the last batch that the new primary got
   * @param first when the earliest of the changes was made
   * @param gaps why changes may be missing from any table
   */
  public record Overview(
      long promotedAtBatch,
      long transactions,
      long changes,
      @Nullable String first,
      @Nullable String last,
      List<String> gaps,
      List<String> notes) {}

  private final Session session;
  private final Position promotedAt;
  private final boolean forced;
  private final Batch from;
  private final Batch newest;
  private final LostRecords records;
  private final SlotContents slot;
  private LostInSlot undecoded = new LostInSlot(Map.of(), (table, values, sign) -> {});
  private final Map<Long, LostTable> tables;

  /**
   * Opens the transaction on the old primary, and refuses a database that the other was not
   * promoted from.
   */
  public LostLog(Session session, Session promoted, TablePatterns patterns) throws SQLException {
    this.session = session;
    Position ancestor = ancestor(promoted, session);
    // A forced promotion leaves the token out, so that no other replica takes itself for equal.
    forced = ancestor.token().isEmpty();
    promotedAt = forced ? lastPosition(promoted, ancestor) : ancestor;
    slot = new SlotContents(session);
    session.begin();
    // A publisher's TRUNCATE of a segment would show through the snapshot.
    session.execute(
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; LOCK pgwarren.log IN ACCESS SHARE MODE");
    Installation installation = InstallationStore.require(session);
    BatchStore batches = new BatchStore(session, installation.history());
    if (!installation.history().equals(promotedAt.history())) {
      throw Failure.usage("the new primary was not promoted from this old one")
          .detail("it followed another database, or capture has been installed afresh in this one")
          .hint("check --old and --primary");
    }
    newest = batches.newest().orElseThrow(this::rewound);
    if (promotedAt.token().isEmpty()
        ? promotedAt.batch() > newest.number()
        : !batches.contains(promotedAt)) {
      throw rewound();
    }
    from = batches.find(Math.max(promotedAt.batch(), installation.retainedAfter())).orElseThrow();

    records = new LostRecords(session);
    LostTables known = new LostTables(session, from.number());
    tables = known.read();
    Catalog catalog = CatalogTracker.newest(session);
    tables
        .values()
        .removeIf(
            table -> {
              TableDefinition stored = catalog.table(table.id());
              return patterns.excludes(table.name())
                  || !(patterns.matches(table.name())
                      || (stored != null && catalog.selects(patterns, stored)));
            });
    if (tables.isEmpty() && !patterns.isAll()) {
      throw Failure.usage("--tables selects no table that the old primary published");
    }
    LogEvents.annotate(session, from.snapshot(), tables, known);
  }

  private Failure rewound() {
    return Failure.of(
            Condition.DIVERGED,
            "the old primary has been restored or rewound to before the promotion")
        .detail(
            "the new primary began at batch "
                + promotedAt.batch()
                + ", which is not in its history")
        .hint(
            "its log cannot tell which changes the new primary got; compare the tables themselves");
  }

  private static Position lastPosition(Session promoted, Position ancestor) throws SQLException {
    return !promoted.holds("SELECT has_table_privilege(to_regclass('pgwarren.position'), 'SELECT')")
        ? ancestor
        : promoted
            .first(
                "SELECT token FROM pgwarren.position WHERE history = ? AND batch = ?",
                row -> new Position(ancestor.history(), ancestor.batch(), row.getString(1)),
                ancestor.history(),
                ancestor.batch())
            .orElse(ancestor);
  }

  private static Position ancestor(Session promoted, Session old) throws SQLException {
    Installation successor = InstallationStore.require(promoted);
    if (!Component.CAPTURE.isInstalled(old)) {
      throw Failure.of(Condition.NOT_A_PRIMARY, "the old primary has no change log")
          .hint(
              "check --old; once pgwarren is uninstalled there, only its tables are left to compare");
    }
    Position before = InstallationStore.read(old).ancestor();
    if (before != null && before.history().equals(successor.history())) {
      throw Failure.usage("--old names the promoted database, and --primary the one before it")
          .hint("swap the two");
    } else if (successor.ancestor() == null) {
      throw Failure.usage("--primary names a database that was never promoted")
          .hint("give it the replica that pgwarren promote has made the primary");
    }
    return successor.ancestor();
  }

  public String history() {
    return promotedAt.history();
  }

  /** By name. Their gaps are complete only after {@link #read}. */
  public List<LostTable> tables() {
    return tables.values().stream().sorted(Comparator.comparing(LostTable::name)).toList();
  }

  /**
   * Gives every row that a lost change removed or added since its table's last truncation, in no
   * order.
   */
  public void read(Sink sink) throws SQLException, IOException, InterruptedException {
    records.read(from.snapshot(), tables, sink);
    undecoded = new LostInSlot(tables, sink);
    slot.read(undecoded);
  }

  public Overview overview() throws SQLException {
    List<String> gaps = new ArrayList<>();
    List<String> notes = new ArrayList<>();
    if (from.number() > promotedAt.batch()) {
      gaps.add(
          "the log no longer reaches back to the promotion: the changes up to batch "
              + from.number()
              + " have been freed, and are not listed");
    }
    if (session.holds(
        "SELECT true FROM pgwarren.log_event WHERE kind = 'ddl' AND NOT pg_visible_in_snapshot(txid, ?::pg_snapshot) LIMIT 1",
        from.snapshot())) {
      notes.add("the old primary has run DDL since, which the log does not hold");
    }
    if (slot.problem() != null) {
      gaps.add(
          "the changes that are still in the replication slot are not listed: " + slot.problem());
    }
    if (slot.present()) {
      notes.add("under capture from WAL, the log may count several transactions as one");
    }
    if (forced) {
      notes.add("the promotion was forced: what the replica lacked even then is not listed");
    }
    if (session.holds(
        "SELECT true FROM pg_prepared_xacts WHERE database = current_database() LIMIT 1")) {
      notes.add(
          "the old primary has prepared transactions, which are listed only once they commit");
    }
    long counted =
        session.number(
            "SELECT coalesce(sum(changes), 0) FROM pgwarren.batch WHERE number > ?", from.number());
    return session.one(
        """
        SELECT count(DISTINCT txid), coalesce(sum(%1$s), 0),
          date_trunc('second', least(min(logged_at), ?::timestamptz)), date_trunc('second', greatest(max(logged_at), ?::timestamptz)),
          coalesce(sum(%1$s) FILTER (WHERE pg_visible_in_snapshot(txid, ?::pg_snapshot)), 0)
        FROM pgwarren.log WHERE NOT pg_visible_in_snapshot(txid, ?::pg_snapshot)
        """
            .formatted(records.changes()),
        row -> {
          if (row.getLong(5) != counted) {
            gaps.add(
                "the log is damaged: its batches had "
                    + counted
                    + " changes, and it holds "
                    + row.getLong(5)
                    + " of theirs");
          }
          return new Overview(
              promotedAt.batch(),
              row.getLong(1) + undecoded.transactions,
              row.getLong(2) + undecoded.changes,
              row.getString(3),
              row.getString(4),
              gaps,
              notes);
        },
        Objects.toString(undecoded.first, null),
        Objects.toString(undecoded.last, null),
        newest.snapshot(),
        from.snapshot());
  }
}
