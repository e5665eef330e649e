package dev.pgwarren.relay.feed;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.relay.feed.Source.Task;
import dev.pgwarren.relay.queue.LargePayload;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;

/**
 * The work of a feed's reader. A step is one {@code REPEATABLE READ} transaction, of bounded size.
 * It takes the next records. If no others are left, the tables and the catalog show just the
 * changes that have been taken, and the step may compare with them: it reviews tables, settles keys
 * and goes on with snapshots. After a rollback this object is of no more use.
 */
final class FeedSteps {
  private static final int REVIEWS = 100;

  private final Session session;
  private final Feed feed;
  private final FeedReport report;
  private final LargePayload large;
  private final FeedLog log;
  private final Catalog catalog;
  private final Doubts doubts;
  private final Conversion conversion;
  private final Sources sources;
  private final TableReader tables;

  FeedSteps(
      Session session, Feed feed, TablePatterns patterns, FeedReport report, LargePayload large)
      throws SQLException {
    this.session = session;
    this.feed = feed;
    this.report = report;
    this.large = large;
    log = new FeedLog(session, feed.route());
    catalog = new Catalog(session, feed.route());
    doubts = new Doubts(session, feed.route(), log.open());
    conversion = new Conversion(session, feed, patterns, catalog, doubts, report);
    sources = conversion.sources();
    tables = new TableReader(session, feed, catalog, report, large.largest());
  }

  Feed feed() {
    return feed;
  }

  /** Returns whether it has found work. No record has an id at or below {@code floor}. */
  boolean step(long floor) throws SQLException, InterruptedException {
    List<FeedRecord> records = log.next(floor);
    boolean isLarge = records.size() == 1 && records.get(0).size() > LargePayload.ABOVE;
    if (isLarge) {
      large.awaitTurn();
    }
    try {
      convert(records);
    } finally {
      if (isLarge) {
        large.endTurn();
      }
    }
    boolean found = !records.isEmpty();
    if (log.drained(floor)) {
      found |= compare();
      save();
    }
    return found;
  }

  private void convert(List<FeedRecord> records) throws SQLException {
    catalog.begin(
        records.stream().filter(FeedRecord::holdsRows).map(FeedRecord::rel).collect(toSet()));
    Map<Long, List<FeedLog.Change>> changes = log.changes(records, large.largest());
    for (FeedRecord record : records) {
      conversion.convert(record, changes.get(record.id()));
    }
    log.remove(records);
    save();
  }

  private void save() throws SQLException {
    conversion.save();
    doubts.save(log.open());
  }

  private boolean compare() throws SQLException {
    List<Source> reviewed = sources.hasTasks() ? sources.take(Task.REVIEW, REVIEWS) : List.of();
    for (Source source : reviewed) {
      review(source);
    }
    if (reviewed.size() == REVIEWS) {
      return true;
    }
    for (Source source : sources.take(Task.MISSED, Integer.MAX_VALUE)) {
      if (!feed.snapshot() && source.name != null) {
        report.missed(source.name);
      }
      sources.heal(source);
    }
    Snapshots.add(session, feed.route(), sources.take(Task.WIPED, Integer.MAX_VALUE), null);
    Snapshots.add(session, feed.route(), sources.take(Task.SNAPSHOT, Integer.MAX_VALUE), null);
    save();
    boolean found = settle();
    found |= new Snapshots(session, feed.route(), tables, conversion).step();
    return found || !reviewed.isEmpty();
  }

  private void review(Source source) throws SQLException {
    Description now = catalog.describeAfresh(source.rel);
    sources.review(source, now, feed.notices());
    TableName name = source.name;
    if (name == null || now == null) {
      doubts.forget(source.rel);
      catalog.forget(source.rel);
      report.readable(source.rel);
      conversion.store().release(source);
    } else if (now.leaf()) {
      RowLayout layout = catalog.layout(source.rel, now.shape(feed.debeziumValues()), now);
      conversion.announce(source, name, layout, Stamp.now(null));
    }
  }

  private boolean settle() throws SQLException {
    Settling settling = new Settling(doubts, tables, sources, conversion);
    boolean found = false;
    for (long rel : doubts.tables()) {
      Source source = sources.get(rel);
      TableName name = source == null ? null : source.name;
      if (source == null || name == null) {
        doubts.forget(rel);
      } else if (!tables.isPutOff(rel)) {
        Description now = conversion.settledAs(source);
        found |= now == null || settling.step(source, name, now);
        conversion.events().flush();
      }
    }
    return found;
  }
}
