package dev.pgwarren.publisher.maintenance;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.DumpAccess;
import dev.pgwarren.publisher.capture.SequenceLogger;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Keeps the triggers, the log's readers and the sequences' values in step with the primary. */
final class CaptureMaintainer {
  private static final String CATALOG_DIFFERS =
      """
      WITH captured AS (SELECT pgwarren.captured_relations() AS key)
      SELECT EXISTS (SELECT key FROM captured EXCEPT SELECT key FROM pgwarren.watched)
        OR EXISTS (SELECT key FROM pgwarren.watched WHERE key LIKE 'table:%' EXCEPT SELECT key FROM captured)
      """;

  // What the triggers and the log's readers depend on, between two batches.
  private static final String BASIS =
      """
      SELECT concat_ws(' ', pgwarren.catalog_fingerprint(), pgwarren.statement_triggers_are_safe(), pgwarren.log_size(),
        pgwarren.wal_is_wanted(), EXISTS (TABLE pgwarren.wal_progress),
        (SELECT array_agg(oid) FROM pg_roles WHERE rolsuper OR rolbypassrls), floor, deleted_to)
      FROM pgwarren.installation
      """;

  private final Session session;
  private final BatchCutter cutter;
  private final Health health;
  private final Capture capture;
  private final SequenceLogger sequences;
  private final DumpAccess dumpAccess;
  private final Ticker tablesDue;
  private final Ticker anyway = Ticker.after(Duration.ofMinutes(2));
  private String snapshotSeen = "";
  private long batchSeen = -1;
  private @Nullable String basisSeen;

  CaptureMaintainer(Session session, BatchCutter cutter, Context context) {
    this.session = session;
    this.cutter = cutter;
    health = context.health();
    // Its loop wakes at about the same interval.
    tablesDue = new Ticker(context.timings().tableCheck().minusMillis(50));
    capture = Capture.on(session);
    sequences = new SequenceLogger(session);
    dumpAccess = new DumpAccess(session);
  }

  void syncIfDue() throws SQLException {
    if (tablesDue.expired()) {
      long began = System.nanoTime();
      if (mayHaveChanged() || capture.hasWork()) {
        session.execute("SELECT pgwarren.note_traffic()");
        syncTables();
      }
      tablesDue.restAfter(began);
    }
    sequences.logIfDue(cutter.recent().newest().number());
  }

  // From the cheapest sign to the dearest. DDL takes a transaction id, but so does a replica's
  // report.
  private boolean mayHaveChanged() throws SQLException {
    String snapshot = session.snapshot();
    if (snapshot.equals(snapshotSeen)) {
      return false;
    }
    snapshotSeen = snapshot;
    long batch = cutter.recent().newest().number();
    String basis = batch == batchSeen && !anyway.due() ? session.text(BASIS) : null;
    boolean changed = basis == null || !basis.equals(basisSeen);
    batchSeen = batch;
    basisSeen = basis;
    return changed;
  }

  /** Brings the log up to date now. False while a table is locked or DDL is under way. */
  boolean flush() throws SQLException {
    // The cut brings new sequences into view.
    if (!syncTables() || !cutter.cut(true)) {
      return false;
    }
    sequences.logAll();
    return true;
  }

  /** The tables that cannot be captured for now, and why. */
  Map<String, String> obstacles() {
    return capture.obstacles();
  }

  String obstaclesText() {
    return obstacles().entrySet().stream()
        .map(each -> each.getKey() + ": " + each.getValue())
        .collect(Collectors.joining("; "));
  }

  private boolean syncTables() throws SQLException {
    dumpAccess.sync();
    boolean complete = capture.sync();
    if (obstacles().isEmpty()) {
      health.working("capture");
    } else {
      health.failing("capture", "not captured yet: " + obstaclesText());
    }
    if (session.holds(CATALOG_DIFFERS)) {
      cutter.planner().inspectSoon();
    }
    return complete;
  }
}
