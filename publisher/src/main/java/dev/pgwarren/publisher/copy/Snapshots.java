package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Survey;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.control.CopyLimits;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Semaphore;

/**
 * Opens the snapshots of copies and comparisons, each of which is also a batch boundary. Copies
 * take turns for the primary's readers, and share its rate. A comparison, which a command waits
 * for, does neither, and those of the background have {@link VerifyTurns} of their own.
 */
public final class Snapshots {
  // A copy that stands still keeps a reader from the others, and old rows from vacuum.
  private static final Duration STALL = Duration.ofMinutes(2);

  private final BatchCutter cutter;
  private final CopyLockMonitor monitor;
  private final Semaphore readers;
  private final CopyRate rate;
  private final RowRoom heap;
  private final VerifyTurns turns;

  /** What an applier may read in a snapshot: the published tables, or a stream's shape of them. */
  public interface Source extends AutoCloseable {
    /** The snapshot is that of this batch, and no later one is cut until this returns. */
    default void standsAt(Batch batch) {}

    /** What it shows of the catalog at this version. */
    Catalog shown(Catalog whole, long version)
        throws SQLException, IOException, InterruptedException;

    Survey survey(Session session, Survey.Request request, Catalog shown, String history, long rate)
        throws SQLException, IOException, InterruptedException;

    /** Answers requests until the transfer ends. */
    void serve(Session session, Batch at, Catalog shown, CopyRate rate, RowRoom heap)
        throws SQLException, IOException, InterruptedException;

    @Override
    default void close() {}
  }

  private record Published(Database primary, Transfer transfer, CopyLockMonitor monitor)
      implements Source {
    @Override
    public Catalog shown(Catalog whole, long version) {
      return whole;
    }

    @Override
    public Survey survey(
        Session session, Survey.Request request, Catalog shown, String history, long rate)
        throws SQLException {
      return new TableSurvey(session).survey(request, shown, history, rate);
    }

    @Override
    public void serve(Session session, Batch at, Catalog shown, CopyRate rate, RowRoom heap)
        throws SQLException, IOException, InterruptedException {
      new SnapshotReader(
              session, transfer, new ChangedRows(primary, session, at), shown, rate, monitor, heap)
          .serve();
    }
  }

  public Snapshots(Database primary, BatchCutter cutter, CopyLimits limits, RowRoom heap) {
    this.heap = heap;
    this.cutter = cutter;
    monitor = new CopyLockMonitor(primary);
    readers = new Semaphore(limits.readers(), true);
    rate = new CopyRate(limits.rate(), System.nanoTime());
    turns = new VerifyTurns(rate);
  }

  /** Has a reader's transfer ended if a migration waits for it, until the result is closed. */
  public Shutdown.Registration watch(Session reader, Transfer transfer) throws SQLException {
    return monitor.watch(reader, transfer);
  }

  public void start(Database primary, Transfer transfer, Message.Open request) {
    start(primary, transfer, request, new Published(primary, transfer, monitor));
  }

  public void start(Database primary, Transfer transfer, Message.Open request, Source source) {
    Survey.Request survey = request.survey();
    if (survey != null) {
      transfer.limit(
          Math.max(Message.CREDIT_EVERY, Math.min(survey.window(), Message.WINDOW)),
          survey.patient() ? Duration.ofNanos(Long.MAX_VALUE) : STALL);
    }
    boolean background = request.background() != null;
    transfer.start(
        primary,
        background ? "verify" : "copy",
        background ? turns : Transfer.Gate.of(request.comparison() ? new Semaphore(1) : readers),
        (session, to) -> {
          try (source) {
            serve(source, session, to, request);
          }
        });
  }

  private void serve(Source source, Session session, Transfer transfer, Message.Open request)
      throws SQLException, IOException, InterruptedException {
    List<Long> background = request.background();
    boolean hurried = request.comparison() && background == null;
    session.execute(
        "SET lock_timeout = '2s'; SET synchronize_seqscans = off; SET tcp_user_timeout = 0"
            + (hurried ? "" : "; SET max_parallel_workers_per_gather = 0"));
    if (background != null) {
      Catalog shown = source.shown(cutter.catalog(), cutter.recent().newest().catalogVersion());
      turns.offer(session, transfer, source, shown, background, STALL);
    }
    try (Shutdown.Registration watch = monitor.watch(session, transfer)) {
      session.begin();
      session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      Batch at;
      Catalog catalog;
      synchronized (cutter) {
        at = cutter.cutFor(session, request.catalogVersion()).orElse(null);
        catalog = cutter.catalog();
        if (at != null) {
          source.standsAt(at);
        }
      }
      if (at == null) {
        transfer.decline("the primary's schema has changed", null, null);
        return;
      }
      catalog = source.shown(catalog, at.catalogVersion());
      Survey.Request asked = request.survey();
      Survey survey =
          asked == null
              ? null
              : source.survey(
                  session, asked, catalog, at.position().history(), rate.bytesPerSecond());
      transfer.send(
          new Message.Opened(transfer.transfer(), at.position(), true, survey),
          ByteBuffer.allocate(0));
      source.serve(session, at, catalog, request.comparison() ? new CopyRate(0, 0) : rate, heap);
    }
  }
}
