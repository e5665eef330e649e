package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.publisher.capture.CaptureKind;
import dev.pgwarren.publisher.capture.Decoder;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the slot, and fills the log from it. Which tables use it is decided in SQL: see {@code
 * wal_work}.
 *
 * <pre>
 *   no slot --WAL is wanted--&gt; making it --its position is recorded--&gt; reading
 *      ^                                                                 |  |
 *      +---- not wanted, every table has triggers, and all is read ------+  |
 *      +---- lost: the publication is dropped ------------------------------+
 * </pre>
 *
 * <p><b>The rule.</b> A snapshot becomes a batch only once a marker that committed after it has
 * been decoded, and the slot is told only of what the log has flushed.
 *
 * <p><b>A lost slot</b> takes its publication with it. Its tables then have no capture, which heals
 * as a dropped trigger does.
 *
 * <p><b>What survives a crash</b> is the position in {@code wal_progress}. A slot with no position
 * is dropped, and one that is past the position counts as lost.
 *
 * <p><b>A race.</b> A commit is decoded before snapshots see it. It is stored under its own id, and
 * so falls into the first batch that does see it.
 */
public final class WalCapture implements Decoder, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(WalCapture.class);
  private static final String PART = "wal";
  private static final int LARGEST_ROW = 150_000_000;

  private final Database primary;
  private final Session session;
  private final Slot slot;
  private final Context context;
  private final boolean chosen;
  private final int largest;
  private final LogWriter log;
  private final Backlog backlog;
  private final Ticker lookDue = new Ticker(Duration.ofMillis(250));
  private final Ticker backlogDue = new Ticker(Duration.ofMillis(250));
  private final Ticker confirmationDue = new Ticker(Duration.ofSeconds(2));
  private final Ticker advanceDue = new Ticker(Duration.ofSeconds(15));
  private final Ticker attemptDue = new Ticker(Duration.ofSeconds(5));
  private volatile @Nullable SlotReader reader;
  private volatile @Nullable Session maker;
  private volatile boolean closed;
  private @Nullable CompletableFuture<Long> making;
  private boolean active;
  private boolean tidy;
  private long confirmed;
  private long pastOwn;

  /** The session is the one that stores batches. */
  public WalCapture(Database primary, Session session, CaptureKind kind, Context context)
      throws SQLException {
    this.primary = primary;
    this.session = session;
    this.context = context;
    chosen = kind == CaptureKind.WAL;
    slot = new Slot(session);
    largest = (int) Math.min(context.heap() / 2, LARGEST_ROW);
    log = new LogWriter(session);
    backlog = new Backlog(primary, slot, largest);
    active = slot.position().isPresent();
  }

  /** Gives a new slot a moment, so that tables can use it from the first batch on. */
  public void start() throws SQLException {
    if (!active) {
      withoutSlot();
    }
    if (making != null) {
      making.exceptionally(e -> 0L).completeOnTimeout(0L, 3, TimeUnit.SECONDS).join();
      withoutSlot();
    }
  }

  @Override
  public boolean active() {
    return active;
  }

  @Override
  public boolean pending() throws SQLException {
    SlotReader current = reader;
    // A stream shows nothing of a large transaction until it has decoded all of it.
    return active
        && (current == null
            || current.pending()
            || confirmationDue.expired()
            || (backlogDue.due()
                && backlog.pays(Math.max(current.received(), pastOwn), slot.flushed())));
  }

  @Override
  public boolean complete(String earlier, String later) throws SQLException {
    if (!active) {
      return true;
    }
    try {
      return attempt(earlier, later);
    } catch (SQLException | RuntimeException e) {
      // The caller may be a copy, which ends alone. No batch may be cut from a state that is in
      // doubt.
      disconnect();
      session.abort();
      throw e;
    }
  }

  private boolean attempt(String earlier, String later) throws SQLException {
    try {
      read(earlier, later);
      context.health().working(PART);
      return true;
    } catch (SlotException e) {
      disconnect();
      log.rollback();
      if (e.isLost()) {
        LOG.warn(
            "the replication slot {} is lost: {}; replicas will compare the tables that it captured",
            slot.name(),
            e.getMessage());
        end();
      } else {
        report("the slot cannot be read for now: " + e.getMessage());
      }
      return false;
    }
  }

  @Override
  public void maintain(String earlier) throws SQLException {
    if ((!chosen && !active && tidy) || !lookDue.due()) {
      return;
    } else if (!active) {
      withoutSlot();
      return;
    }
    boolean needed =
        session.holds(
            "SELECT pgwarren.wal_is_wanted() OR EXISTS (SELECT FROM pgwarren.decoded_tables())");
    // An idle database has markers too, or its slot would keep the WAL of a busy server.
    if ((!needed || confirmationDue.expired())
        && complete(earlier, session.snapshot())
        && !needed) {
      end();
      LOG.info("every table is captured by triggers, so the replication slot is dropped");
    }
  }

  private void read(String earlier, String later) throws SQLException, SlotException {
    SlotReader current = reader;
    if (current != null) {
      current.expectMarker();
    }
    Intake intake = new Intake(session, log, earlier, later);
    long written = log.written();
    long passed = Math.max(pastOwn, current == null ? 0 : current.received());
    while (!intake.complete()
        && backlog.pays(Math.max(passed, intake.stored()), intake.markerPosition())) {
      disconnect();
      backlog.read(intake);
    }
    if (intake.complete()) {
      confirmationDue.restart();
    } else {
      current = reader(intake.stored());
      current.read(intake);
      if (!confirmationDue.due() || confirm(current, intake.stored())) {
        current.watch();
      }
    }
    // The WAL of the log's own records is no backlog. It is a little larger than they are.
    pastOwn = intake.stored() + (log.written() - written) * 5 / 4;
  }

  private SlotReader reader(long stored) throws SQLException, SlotException {
    SlotReader current = reader;
    if (current != null) {
      return current;
    }
    try {
      current = new SlotReader(primary, slot, stored, largest);
    } catch (Failure e) {
      if (chosen) {
        throw e;
      }
      throw SlotException.lost(e.text());
    }
    reader = current;
    if (closed) {
      current.close();
    }
    return current;
  }

  /** Returns whether the reader is still connected. */
  private boolean confirm(SlotReader current, long stored) throws SQLException, SlotException {
    slot.flush(confirmed, stored);
    confirmed = stored;
    if (!slot.readerWouldBeSynchronous()) {
      current.confirm(stored);
    } else if (advanceDue.expired()) {
      long began = System.nanoTime();
      disconnect();
      slot.advance(stored);
      advanceDue.restAfter(began);
      return false;
    }
    return true;
  }

  private void withoutSlot() throws SQLException {
    CompletableFuture<Long> made = making;
    if (made != null && made.isDone()) {
      making = null;
      try {
        Worker.rethrow(made, SQLException.class);
      } catch (SQLException e) {
        report(
            "tables keep their triggers, as the replication slot cannot be made yet: "
                + (SqlState.LOCK_NOT_AVAILABLE.is(e)
                    ? "it waits for an open transaction to end"
                    : Faults.describe(e)));
        return;
      }
      active = true;
      confirmed = 0;
      slot.begin(made.join());
      LOG.info("decoding WAL from the replication slot {}", slot.name());
    } else if (made == null && chosen && session.holds("SELECT pgwarren.wal_is_wanted()")) {
      if (attemptDue.due()) {
        make();
      }
    } else if (made == null && !tidy) {
      end();
    }
  }

  private void make() {
    CompletableFuture<Long> made = new CompletableFuture<>();
    making = made;
    tidy = false;
    Worker.start(
        "slot",
        () -> {
          try (Session own = primary.open("slot")) {
            maker = own;
            made.complete(closed ? 0 : new Slot(own).create());
          } catch (SQLException | RuntimeException e) {
            made.completeExceptionally(e);
          }
        });
  }

  private void end() throws SQLException {
    disconnect();
    active = false;
    tidy = true;
    try {
      slot.drop();
      context.health().working(PART);
    } catch (SQLException e) {
      if (!SqlState.INSUFFICIENT_PRIVILEGE.is(e) || slot.position().isPresent()) {
        throw e;
      }
      report(
          "the server keeps WAL for a slot that this role may not drop; as a superuser:"
              + (" SELECT pg_drop_replication_slot('" + slot.name() + "')"));
    }
  }

  private void report(String problem) {
    if (!problem.equals(context.health().problems().get(PART)) && !closed) {
      LOG.warn("{}", problem);
    }
    context.health().failing(PART, problem);
  }

  private void disconnect() {
    SlotReader current = reader;
    reader = null;
    if (current != null) {
      current.close();
    }
  }

  /** From any thread. */
  @Override
  public void close() {
    closed = true;
    backlog.close();
    disconnect();
    Session own = maker;
    if (own != null) {
      own.abort();
    }
  }
}
