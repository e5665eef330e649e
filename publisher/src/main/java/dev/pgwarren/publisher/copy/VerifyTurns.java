package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Survey;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Paces the background comparisons of all replicas together. They take turns in the order of their
 * asking, and after each the primary rests until the turn's time and bytes are paid for. The time
 * is all that its one session is not known to be idle, so it is no less than the processor's.
 */
final class VerifyTurns implements Transfer.Gate {
  // To ask for the snapshot, and again to reach it. The others, and vacuum, wait meanwhile.
  private static final Duration TO_BEGIN = Duration.ofSeconds(10);
  // For starting and ending its session, and the one that watches it.
  private static final long UNSEEN = TimeUnit.MILLISECONDS.toNanos(20);

  private final Semaphore turn = new Semaphore(1, true);
  private final TimeShare time = new TimeShare(System.nanoTime());
  private final CopyRate rate;
  // These belong to whoever has the turn.
  private long began;
  private long unpaidBytes;

  VerifyTurns(CopyRate rate) {
    this.rate = rate;
  }

  @Override
  public void enter() throws InterruptedException {
    turn.acquire();
    try {
      // A little at a time, so that copies get their share of the rate.
      while (unpaidBytes > 0 && rate.bytesPerSecond() > 0) {
        long bytes = Math.min(unpaidBytes, Math.max(1, rate.bytesPerSecond() / 4));
        unpaidBytes -= bytes;
        TimeUnit.NANOSECONDS.sleep(rate.delay(bytes, System.nanoTime()));
      }
      TimeUnit.NANOSECONDS.sleep(time.delay(System.nanoTime()));
    } catch (InterruptedException e) {
      turn.release();
      throw e;
    }
    unpaidBytes = 0;
    began = System.nanoTime();
  }

  @Override
  public void leave(long idle) {
    time.used(began, System.nanoTime() - began - idle + UNSEEN);
    turn.release();
  }

  /** Tells the applier that its turn has come, and returns once it wants the snapshot. */
  void offer(
      Session session,
      Transfer transfer,
      Snapshots.Source source,
      Catalog catalog,
      List<Long> tables,
      Duration stall)
      throws SQLException, IOException, InterruptedException {
    // Logging in has mostly kept the publisher busy, and not the primary.
    began = System.nanoTime();
    // No batch is cut while the snapshot is taken, so that must find its plans and caches ready.
    session.execute("SET jit = off; SELECT FROM pgwarren.survey(pg_current_snapshot(), true)");
    Survey survey =
        source.survey(
            session,
            new Survey.Request(0, false, tables, List.of()),
            catalog,
            "",
            rate.bytesPerSecond());
    transfer.send(new Message.Turn(transfer.transfer(), survey), ByteBuffer.allocate(0));
    transfer.limit(Message.WINDOW, TO_BEGIN);
    transfer.nextRead();
    transfer.meter(new Meter(catalog, survey, () -> transfer.limit(Message.WINDOW, stall)));
  }

  /** Counts what is read, most of which is not sent. */
  private final class Meter implements Transfer.Meter {
    private final Catalog catalog;
    private final Survey survey;
    private final Runnable begun;
    private long rangeRows = Long.MAX_VALUE;

    Meter(Catalog catalog, Survey survey, Runnable begun) {
      this.begun = begun;
      this.catalog = catalog;
      this.survey = survey;
    }

    @Override
    public void requested(Message.Read read) {
      begun.run();
      if (!(read instanceof Message.Read.OfTable request)) {
        return;
      }
      Survey.Size size = survey.sizes().getOrDefault(request.table(), Survey.Size.UNKNOWN);
      TableDefinition table = catalog.table(request.table());
      double share = 1;
      if (read instanceof Message.Read.RangeEnd range) {
        rangeRows = range.end().rows();
        // Finding the end reads the index, and what the comparison reads next.
        share = table != null && range.keys().indexedIn(table) ? 0 : range.end().percent() / 100;
      } else if (read instanceof Message.Read.Rows rows) {
        Division.Slice slice = rows.slice();
        KeyRange keys = slice == null ? null : slice.keys();
        if (keys != null && table != null && keys.indexedIn(table)) {
          share = (double) rangeRows / (double) size.likelyRows();
        }
      }
      unpaidBytes += (long) ((double) size.bytes() * Math.max(0, Math.min(1, share)));
    }

    @Override
    public long sending(int bytes) {
      unpaidBytes = Math.max(0, unpaidBytes - bytes);
      return rate.delay(bytes, System.nanoTime());
    }
  }
}
