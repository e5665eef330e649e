package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.RecordReader;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.batch.Span;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.send.LogReader;
import dev.pgwarren.publisher.send.MessageSink;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads the primary's changes as the main stream has them, and hands them to the rules. */
final class Changes {
  /** Takes records, and does its work on them after each part. */
  interface Listener extends RecordReader.Sink {
    /** Returns whether it wants more. */
    boolean partDone() throws SQLException, IOException, InterruptedException;
  }

  private static final class Enough extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  // The main stream sends such a batch at its own appliers' pace, so it is read from the log again.
  private static final long LARGE_BATCH = 8 << 20;

  private final Session session;
  private final RecentBatches recent;
  private final @Nullable Tap tap;
  private final int largest;
  private @Nullable LogReader log;
  private ByteBuffer large = ByteBuffer.allocate(0);

  Changes(Session session, RecentBatches recent, @Nullable Tap tap, long heap) {
    this.session = session;
    this.recent = recent;
    this.tap = tap;
    // Its image, its values, their array for the primary and its shaped image are held at once.
    largest = Image.largest(heap) / 4;
  }

  /** The batches after one, up to another. False if the log does not hold them all. */
  boolean read(Batch from, Batch to, Listener listener)
      throws SQLException, IOException, InterruptedException {
    try {
      for (Batch at = from; at != null; at = next(at, to, listener)) {
        if (at.number() >= to.number()) {
          return true;
        }
      }
      return false;
    } catch (Enough e) {
      return true;
    }
  }

  private @Nullable Batch next(Batch from, Batch until, Listener listener)
      throws SQLException, IOException, InterruptedException {
    Batch next = recent.find(from.number() + 1);
    List<Envelope> parts =
        tap == null || next == null || next.size().bytes() > LARGE_BATCH
            ? List.of()
            : tap.after(from);
    for (Envelope part : parts) {
      take((Message.BatchPart) part.message(), part.payload(), listener);
    }
    if (!parts.isEmpty()) {
      return next;
    }
    Span span =
        new BatchStore(session, from.position().history())
            .spanAfter(from, until.number())
            .orElse(null);
    if (log == null) {
      log = new LogReader(session);
    }
    try {
      return span != null && log.send(span, sink(listener)) ? span.to() : null;
    } catch (IOException e) {
      if (e.getCause() instanceof SQLException cause) {
        throw cause;
      }
      throw e;
    }
  }

  private MessageSink sink(Listener listener) {
    return new MessageSink() {
      @Override
      public long transfer() {
        return 0;
      }

      @Override
      public void send(Message message, ByteBuffer payload)
          throws IOException, InterruptedException {
        try {
          take((Message.BatchPart) message, payload, listener);
        } catch (SQLException e) {
          throw new IOException(e);
        }
      }
    };
  }

  private void take(Message.BatchPart part, ByteBuffer payload, Listener listener)
      throws SQLException, IOException, InterruptedException {
    Message.Fragment fragment = part.fragment();
    if (fragment == null) {
      RecordReader.read(payload, listener);
    } else if (fragment.size() > largest) {
      listener.note(new Note.Unreadable(fragment.table(), null, "it is too large"));
    } else {
      large = (fragment.offset() == 0 ? ByteBuffer.allocate(fragment.size()) : large).put(payload);
      if (!large.hasRemaining()) {
        listener.image(
            fragment.table(), fragment.seq(), fragment.old() ? -1 : 1, Image.of(large.array()));
        large = ByteBuffer.allocate(0);
      }
    }
    if (!listener.partDone()) {
      throw new Enough();
    }
  }
}
