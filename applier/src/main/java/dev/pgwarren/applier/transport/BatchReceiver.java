package dev.pgwarren.applier.transport;

import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Delivers the batches that follow a position, whatever became of the live stream.
 *
 * <p>There is one way to recover. Any sign of a batch that did not arrive whole (a later batch, a
 * heartbeat, a missing part) raises {@code published}, and all up to there is then replayed from
 * the primary's log. Meanwhile the live queue goes on filling, and drops its oldest messages if it
 * must. When the replay reaches {@code published}, the live queue either continues from there or
 * shows a new, shorter gap. Nothing here survives a restart, and nothing needs to.
 */
public final class BatchReceiver {
  private static final Duration PATIENCE = Duration.ofSeconds(6);

  /** Takes the parts of a span, in order. */
  public interface Sink {
    void accept(Message.BatchPart part, ByteBuffer payload);
  }

  private final PublisherLink link;
  private final Ticker quiet;
  private String history = "";
  // The newest batch that is known to exist, and so need not be waited for.
  private long published;
  private @Nullable Envelope head;

  public BatchReceiver(PublisherLink link) {
    this.link = link;
    quiet = link.scheduler().after(Duration.ofSeconds(3));
  }

  /** The primary has batches up to this one, which need not be waited for on the live stream. */
  public void expect(Position at, long newest) {
    published = at.history().equals(history) ? Math.max(published, newest) : newest;
    history = at.history();
  }

  /**
   * Reads the span that follows a position, up to the limit at most. Returns false if none came
   * within the wait.
   *
   * @throws Transfer.Interrupted if it broke off; the sink has then had only some of its parts
   */
  public boolean next(Position at, long limit, int waitMillis, Sink sink)
      throws IOException, InterruptedException {
    expect(at, at.batch());
    while (published == at.batch()) {
      Message.BatchPart part = peek(at, waitMillis);
      if (part != null && part.from().equals(at)) {
        readLive(part, sink);
        return true;
      } else if (part != null) {
        // A span that began before the position is replayed to its end. With the same number and
        // another token, the replay is refused, and the publisher says why.
        published = (part.from().batch() > at.batch() ? part.from() : part.to()).batch();
      } else if (published == at.batch()) {
        if (quiet.due()) {
          link.subscribe();
        }
        return false;
      }
    }
    long until = Math.min(published, limit);
    try {
      transfer(at.history(), id -> new Message.Replay(id, at, until), at, sink);
    } catch (Transfer.Interrupted e) {
      // If the sign was false, this ends the matter. If not, the next heartbeat repeats it.
      published = at.batch();
      throw e;
    }
    return true;
  }

  /** Reads the next batch if it is here already, in one part, and does not change the catalog. */
  public boolean join(Position at, Sink sink, int waitMillis)
      throws IOException, InterruptedException {
    Message.BatchPart part = peek(at, waitMillis);
    if (part == null
        || !part.from().equals(at)
        || !part.last()
        || part.catalogVersion() > at.batch()) {
      return false;
    }
    readLive(part, sink);
    return true;
  }

  /** Reads a primary's whole catalog. */
  public void baseline(String primary, boolean first, Sink sink)
      throws IOException, InterruptedException {
    transfer(primary, id -> new Message.Baseline(id, first), null, sink);
  }

  private void transfer(
      String primary, LongFunction<Message> message, @Nullable Position from, Sink sink)
      throws IOException, InterruptedException {
    try (Transfer transfer = link.request(primary, PATIENCE, message)) {
      Position to = null;
      for (int number = 0; ; number++) {
        Envelope envelope = transfer.next(Message.BatchPart.class);
        Message.BatchPart part = (Message.BatchPart) envelope.message();
        to = to == null ? part.to() : to;
        if (part.part() != number
            || !part.to().equals(to)
            || (from != null && !part.from().equals(from))) {
          throw new Transfer.Interrupted("a part of a replay is missing");
        }
        sink.accept(part, envelope.payload());
        if (part.last()) {
          return;
        }
      }
    }
  }

  // The first part of the next batch that is news. Anything else is used up, and may raise
  // published.
  private Message.@Nullable BatchPart peek(Position at, long waitMillis)
      throws IOException, InterruptedException {
    for (long wait = waitMillis; ; head = null, wait = Math.min(wait, 1)) {
      head = head == null ? link.nextLive(wait) : head;
      if (head == null) {
        return null;
      }
      quiet.restart();
      Message message = head.message();
      if (!head.history().equals(at.history())) {
        link.refusals().count(BadMessage.foreign(head.history()));
      } else if (message instanceof Message.BatchPart part && part.to().batch() > at.batch()) {
        if (part.part() == 0) {
          return part;
        }
        published = Math.max(published, part.to().batch());
      } else if (message instanceof Message.Heartbeat beat) {
        published = Math.max(published, beat.newest().batch());
      }
    }
  }

  private void readLive(Message.BatchPart first, Sink sink)
      throws IOException, InterruptedException {
    // If the batch is not applied after all, it must be replayed.
    published = Math.max(published, first.to().batch());
    for (int number = 0; ; ) {
      head = head == null ? link.nextLive(250) : head;
      Envelope envelope = head;
      if (envelope == null) {
        link.check();
        if (link.acks().silence(history).compareTo(PATIENCE) > 0) {
          throw new Transfer.Interrupted("the publisher went silent within a batch");
        }
      } else if (!envelope.history().equals(history)) {
        head = null;
        link.refusals().count(BadMessage.foreign(envelope.history()));
      } else if (envelope.message() instanceof Message.BatchPart part
          && part.to().equals(first.to())
          && part.part() == number++) {
        head = null;
        sink.accept(part, envelope.payload());
        if (number % 8 == 0) {
          link.send(history, new Message.Taken(part.to().batch(), number));
        }
        if (part.last()) {
          return;
        }
      } else {
        throw new Transfer.Interrupted("a part of batch " + first.to().batch() + " is missing");
      }
    }
  }
}
