package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.DumpAccess;
import dev.pgwarren.publisher.capture.Installation;
import dev.pgwarren.publisher.capture.SequenceLogger;
import dev.pgwarren.publisher.capture.TriggerKeeper;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;

/** The publisher's work apart from batches: triggers, sequences, requests and the log's size. */
public final class Housekeeper {
  private static final String CATALOG_DIFFERS =
      """
      WITH captured AS (SELECT pgwarren.captured_relations() AS key)
      SELECT EXISTS (SELECT key FROM captured EXCEPT SELECT key FROM pgwarren.watched)
        OR EXISTS (SELECT key FROM pgwarren.watched WHERE key LIKE 'table:%' EXCEPT SELECT key FROM captured)
      """;

  private final Session session;
  private final BatchCutter cutter;
  private final Health health;
  private final TriggerKeeper triggers;
  private final Retention retention;
  private final Ticker tablesDue = new Ticker(Duration.ofMillis(950));
  private final SequenceLogger sequences;
  private final DumpAccess dumpAccess;
  private final Ticker cleaningDue = new Ticker(Duration.ofSeconds(3));
  private String snapshotSeen = "";
  private volatile Installation installation;
  private volatile List<Requests.Request> orders = List.of();
  private volatile long awaited;

  public Housekeeper(Session session, BatchCutter cutter, long maxLogSize, Health health)
      throws SQLException {
    this.session = session;
    this.cutter = cutter;
    this.health = health;
    triggers = new TriggerKeeper(session);
    sequences = new SequenceLogger(session);
    dumpAccess = new DumpAccess(session);
    retention = new Retention(session, maxLogSize);
    installation = Installation.read(session);
  }

  public Installation installation() {
    return installation;
  }

  public List<Order> ordersFor(String replica) {
    return orders.stream()
        .filter(r -> replica.equals(r.replica()))
        .map(Requests.Request::order)
        .toList();
  }

  /** The batch that a command last waited for. */
  public long awaited() {
    return awaited;
  }

  public void run(Shutdown stop) throws SQLException {
    session.execute("LISTEN " + Requests.CHANNEL);
    Requests requests = new Requests(session);
    IdleBackoff backoff = new IdleBackoff(IdleBackoff.now());
    long batchSeen = -1;
    while (!stop.requested()) {
      List<Requests.Request> pending = requests.pending();
      orders = pending;
      long newest = cutter.recent().newest().number();
      if (newest != batchSeen || !pending.isEmpty()) {
        batchSeen = newest;
        backoff.reset(IdleBackoff.now());
      }
      if (cleaningDue.due()) {
        retention.clean(newest);
      }
      installation = Installation.read(session);
      cutter.sealed(installation.sealed());
      List<Requests.Request> marks =
          pending.stream().filter(r -> r.kind().equals(Requests.MARK)).toList();
      boolean unanswered = !marks.isEmpty() && !answer(requests, marks);
      if (!installation.sealed()) {
        routine();
      }
      session.pg().getNotifications(unanswered ? 50 : backoff.restMillis(IdleBackoff.now(), 500));
    }
  }

  private void routine() throws SQLException {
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

  private boolean syncTables() throws SQLException {
    dumpAccess.sync();
    boolean complete = triggers.sync();
    if (triggers.obstacles().isEmpty()) {
      health.working("capture");
    } else {
      health.failing("capture", "not captured yet: " + triggers.obstacles());
    }
    if (session.holds(CATALOG_DIFFERS)) {
      cutter.inspectSoon();
    }
    return complete;
  }

  private boolean answer(Requests requests, List<Requests.Request> marks) throws SQLException {
    if (!installation.sealed()) {
      // The first cut brings new sequences into view, and the second carries their values.
      if (!syncTables() || !cutter.cut(true)) {
        return false;
      }
      sequences.logAll();
    }
    if (!cutter.cut(false)) {
      return false;
    }
    awaited = cutter.recent().newest().number();
    Outcome outcome =
        triggers.obstacles().isEmpty()
            ? Outcome.of(awaited, 0)
            : Outcome.failed("some tables are not captured: " + triggers.obstacles());
    for (Requests.Request mark : marks) {
      requests.answer(mark.id(), null, outcome);
    }
    return true;
  }
}
