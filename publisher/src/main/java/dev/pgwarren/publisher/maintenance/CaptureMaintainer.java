package dev.pgwarren.publisher.maintenance;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.DumpAccess;
import dev.pgwarren.publisher.capture.SequenceLogger;
import dev.pgwarren.publisher.capture.TriggerManager;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;

/** Keeps the triggers, the log's readers and the sequences' values in step with the primary. */
final class CaptureMaintainer {
  private static final String CATALOG_DIFFERS =
      """
      WITH captured AS (SELECT pgwarren.captured_relations() AS key)
      SELECT EXISTS (SELECT key FROM captured EXCEPT SELECT key FROM pgwarren.watched)
        OR EXISTS (SELECT key FROM pgwarren.watched WHERE key LIKE 'table:%' EXCEPT SELECT key FROM captured)
      """;

  private final Session session;
  private final BatchCutter cutter;
  private final Health health;
  private final TriggerManager triggers;
  private final SequenceLogger sequences;
  private final DumpAccess dumpAccess;
  private final Ticker tablesDue = new Ticker(Duration.ofMillis(950));
  private String snapshotSeen = "";

  CaptureMaintainer(Session session, BatchCutter cutter, Health health) {
    this.session = session;
    this.cutter = cutter;
    this.health = health;
    triggers = new TriggerManager(session);
    sequences = new SequenceLogger(session);
    dumpAccess = new DumpAccess(session);
  }

  void syncIfDue() throws SQLException {
    if (tablesDue.expired()) {
      long began = System.nanoTime();
      // DDL takes a transaction id, so an unchanged snapshot means an unchanged catalog.
      String snapshot = session.text("SELECT pg_current_snapshot()::text");
      if (!snapshot.equals(snapshotSeen) || triggers.hasWork()) {
        snapshotSeen = snapshot;
        syncTables();
      }
      tablesDue.restAfter(began);
    }
    sequences.logIfDue(cutter.recent().newest().number());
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
    return triggers.obstacles();
  }

  private boolean syncTables() throws SQLException {
    dumpAccess.sync();
    boolean complete = triggers.sync();
    if (obstacles().isEmpty()) {
      health.working("capture");
    } else {
      health.failing("capture", "not captured yet: " + obstacles());
    }
    if (session.holds(CATALOG_DIFFERS)) {
      cutter.inspectSoon();
    }
    return complete;
  }
}
