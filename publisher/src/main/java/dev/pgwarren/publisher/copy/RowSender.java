package dev.pgwarren.publisher.copy;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.concurrent.TimeUnit;
import org.postgresql.copy.CopyOut;

/** Sends what COPY gives in numbered parts, at the copies' rate. */
public final class RowSender {
  private static final byte[] EMPTY_ROW = {'\n'};

  private final Session session;
  private final Transfer transfer;
  private final CopyRate rate;
  private final ByteBuffer data = ByteBuffer.allocate(Envelope.PART_BYTES);
  private int part;

  public RowSender(Session session, Transfer transfer, CopyRate rate) {
    this.session = session;
    this.transfer = transfer;
    this.rate = rate;
  }

  /** Parts count on through the tables of one request, so that a lost table shows. */
  public void beginRequest() {
    part = 0;
  }

  /** Returns the number of rows. {@code source} is what follows COPY. */
  public long send(String source, boolean binary, long estimate)
      throws SQLException, IOException, InterruptedException {
    CopyOut copy = start(source, binary);
    long rows = 0;
    for (byte[] row = copy.readFromCopy(); row != null; row = copy.readFromCopy(), rows++) {
      put(row, rows, estimate);
      row = null; // Or two large rows would be held at once.
    }
    flush(true, copy.getHandledRowCount(), estimate);
    return copy.getHandledRowCount();
  }

  /** Counts the rows without a query. */
  long count(String source) throws SQLException {
    CopyOut copy = start(source, false);
    long rows = 0;
    while (copy.readFromCopy() != null) {
      rows++;
    }
    return rows;
  }

  /** Sends rows that have no columns. */
  void sendEmpty(long rows) throws IOException, InterruptedException {
    for (long row = 0; row < rows; row++) {
      put(EMPTY_ROW, row, rows);
    }
    flush(true, rows, rows);
  }

  /** Sends checksums that match none, so that the applier asks for every range. */
  void sendUnknownChecksums(int ranges, long rows) throws IOException, InterruptedException {
    for (int range = 0; range < ranges; range++) {
      put((range + "\t" + (range == 0 ? rows : 0) + "\tunknown\n").getBytes(US_ASCII), range, rows);
    }
    flush(true, ranges, rows);
  }

  private CopyOut start(String source, boolean binary) throws SQLException {
    return session
        .pg()
        .getCopyAPI()
        .copyOut("COPY " + source + " TO STDOUT" + (binary ? " (FORMAT binary)" : ""));
  }

  private void put(byte[] row, long rows, long estimate) throws IOException, InterruptedException {
    for (int done = 0; done < row.length; ) {
      int length = Math.min(row.length - done, data.remaining());
      data.put(row, done, length);
      done += length;
      if (!data.hasRemaining()) {
        flush(false, rows, estimate);
        FaultPoint.reach("publisher.mid-copy");
      }
    }
  }

  private void flush(boolean last, long rows, long estimate)
      throws IOException, InterruptedException {
    TimeUnit.NANOSECONDS.sleep(rate.delay(data.position(), System.nanoTime()));
    transfer.send(
        new Message.RowsPart(transfer.transfer(), part++, last, rows, estimate), data.flip());
    data.clear();
  }
}
