package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.relay.feed.FeedLog.Change;
import dev.pgwarren.relay.feed.Source.Task;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Makes events of a feed's records. {@code feed_events} is the plain way to do the same. */
final class Conversion {
  private final Session session;
  private final Feed feed;
  private final Catalog catalog;
  private final Doubts doubts;
  private final FeedReport report;
  private final EventWriter events;
  private final Sources sources;
  private final SourceStore store;
  private final TriggerAdvice advice;
  private final Map<String, Shape> shapes = new HashMap<>();
  private final Set<Long> unaccounted = new HashSet<>();

  Conversion(
      Session session,
      Feed feed,
      TablePatterns patterns,
      Catalog catalog,
      Doubts doubts,
      FeedReport report)
      throws SQLException {
    this.session = session;
    this.feed = feed;
    this.catalog = catalog;
    this.doubts = doubts;
    this.report = report;
    events = new EventWriter(session, feed);
    advice = new TriggerAdvice(session, feed.route());
    sources = new Sources(feed.snapshot(), patterns::matches, this::sendAgain);
    store = new SourceStore(session, feed.route(), sources);
    store.load();
  }

  EventWriter events() {
    return events;
  }

  Sources sources() {
    return sources;
  }

  SourceStore store() {
    return store;
  }

  /** {@code changes} is null for a record that holds none, or that is too large to fetch. */
  void convert(FeedRecord record, @Nullable List<Change> changes) throws SQLException {
    if (record.rel() == 0) {
      snapshot(record);
      return;
    }
    Source source = store.of(record);
    String stored = record.shape();
    Shape shape =
        stored == null
            ? null
            : shapes.computeIfAbsent(stored, json -> Json.read(json, Shape.class));
    if (shape != null) {
      sources.seen(source, record.name(), shape.parents());
    }
    TableName name = source.name;
    if (record.unaccounted()) {
      sources.schedule(source, Task.MISSED);
      if (unaccounted.add(source.rel) && advice.missed(source.rel) && name != null) {
        report.rowTriggers(name);
      }
    }
    if (record.op() == 'M' || record.op() == 'X') {
      sources.schedule(source, Task.REVIEW);
      if (record.op() == 'X') {
        sources.schedule(source, Task.MISSED);
      }
    } else if (record.op() == 'T') {
      doubts.forget(source.rel);
      if (sources.truncated(source, record.name()) || shape == null) {
        events.truncate(record.name(), record.stamp(), null);
      }
    } else if (record.holdsRows()) {
      rows(record, source, shape, changes);
    }
  }

  /** Sends a schema notice, unless consumers have had it. */
  void announce(Source source, TableName name, RowLayout layout, Stamp stamp) {
    if (feed.notices() && sources.announce(source, name, layout)) {
      events.notice(name, layout, stamp, null);
    }
    if (layout.shape().text()) {
      report.leftOut(name, layout);
    }
  }

  /** The table's description, or null if it has changed, and so must be reviewed first. */
  @Nullable Description settledAs(Source source) throws SQLException {
    Description now = catalog.describe(source.rel);
    if (now == null || !now.equals(source.known)) {
      sources.schedule(source, Task.REVIEW);
      return null;
    }
    return now;
  }

  /** Ends a step. */
  void save() throws SQLException {
    events.flush();
    store.save();
    advice.save();
    shapes.clear();
    unaccounted.clear();
  }

  private void rows(
      FeedRecord record, Source source, @Nullable Shape stored, @Nullable List<Change> changes)
      throws SQLException {
    Description now = catalog.describe(source.rel);
    if (now == null || source.known == null || !now.layout().equals(source.known.layout())) {
      sources.schedule(source, Task.REVIEW);
    }
    TableName name = stored == null ? record.name() : source.name;
    if ((!sources.admits(source, now) && stored != null) || name == null) {
      return;
    }
    Description best = now == null ? source.known : now;
    Shape shape =
        stored != null
            ? stored
            : best != null ? best.shape(false) : new Shape(List.of(), List.of(), List.of(), false);
    RowLayout layout = catalog.layout(source.rel, shape, source.known);
    announce(source, name, layout, record.stamp());
    if (changes == null) {
      leaveToServer(record, null, name, shape);
      return;
    }
    advice.count(record, changes.size());
    // A row that gets another key is deleted and inserted. Deletes go first, as rows may trade
    // keys.
    List<@Nullable String> keys = new ArrayList<>();
    BitSet moved = new BitSet();
    for (Change change : changes) {
      String oldKey = layout.keyOf(change.before());
      String newKey = layout.keyOf(change.after());
      moved.set(keys.size(), oldKey != null && newKey != null && !oldKey.equals(newKey));
      if (change.before() != null && (change.after() == null || moved.get(keys.size()))) {
        send(record, name, layout, new Change(change.before(), null), oldKey);
      }
      keys.add(newKey);
    }
    for (int i = 0; i < changes.size(); i++) {
      Change change = changes.get(i);
      if (change.after() != null) {
        send(
            record,
            name,
            layout,
            moved.get(i) ? new Change(null, change.after()) : change,
            keys.get(i));
      } else if (change.before() == null) {
        leaveToServer(record, i + 1, name, shape);
      }
    }
  }

  private void send(
      FeedRecord record, TableName name, RowLayout layout, Change change, @Nullable String key)
      throws SQLException {
    String op = change.after() == null ? "delete" : change.before() == null ? "insert" : "update";
    events.change(name, op, layout, change, key, record.stamp());
    if (key != null) {
      doubts.message(
          record.rel(), new Doubts.Doubt(key, change.after(), record.xid(), layout.keyForm()));
    } else {
      doubts.keyless(record, change, layout.keyForm());
    }
  }

  // The sender then makes a dead letter of each event that it cannot fetch either.
  private void leaveToServer(
      FeedRecord record, @Nullable Integer change, TableName name, Shape shape)
      throws SQLException {
    events.flush();
    String call = "SELECT pgwarren.feed_events(?, ?, ?, ?, ?::int)";
    for (long id :
        session.list(
            call,
            row -> row.getLong(1),
            feed.route(),
            record.id(),
            name.schema(),
            name.name(),
            change)) {
      if (shape.text()) {
        session.update(
            "SELECT pgwarren.fail_event(?, '-infinity', ?, 'unreadable_row', ?, 1, '0')",
            feed.route(),
            id,
            change == null
                ? "the row is too large for the relay's heap (-Xmx)"
                : "the row has a byte with no meaning in UTF-8");
        report.rejected(name);
      }
    }
  }

  private void snapshot(FeedRecord request) throws SQLException {
    if (request.queue() == null) {
      sources.resend(request.name());
    } else {
      events.truncate(request.name(), request.stamp(), request.queue());
      Snapshots.add(session, feed.route(), sources.named(request.name()), request.queue());
    }
  }

  private void sendAgain(TableName name, List<Source> members) {
    report.sendingAgain(name);
    events.truncate(name, Stamp.now(null), null);
    members.forEach(member -> doubts.forget(member.rel));
  }
}
