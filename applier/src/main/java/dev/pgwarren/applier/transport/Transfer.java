package dev.pgwarren.applier.transport;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.jspecify.annotations.Nullable;

/** The applier's end of one transfer. It grants credit as it reads, which paces the publisher. */
public final class Transfer implements AutoCloseable {
  // Long enough for a request that is on its way to have arrived.
  private static final Duration DEADLOCK = Duration.ofSeconds(4);

  /** The transfer broke off, and can simply be asked for again. */
  public static final class Interrupted extends RuntimeException {
    private static final long serialVersionUID = 1L;

    public Interrupted(String reason) {
      super(reason);
    }
  }

  private final PublisherLink link;
  private final String history;
  private final long id;
  private final Duration patience;
  private final Runnable forget;
  private final BlockingQueue<Envelope> inbox = new LinkedBlockingQueue<>();
  // An acknowledgement that was already on its way knows nothing of this request.
  private final Ticker grace;
  private int taken;
  // Runs from the first of an unbroken row of acknowledgements that call the transfer idle.
  private volatile @Nullable Ticker idle;
  private volatile boolean stuck;

  Transfer(PublisherLink link, String history, long id, Duration patience, Runnable forget) {
    this.link = link;
    this.history = history;
    this.id = id;
    this.patience = patience;
    this.forget = forget;
    grace = link.scheduler().after(Duration.ofMillis(1500));
  }

  /**
   * The next message, which must be of this kind.
   *
   * @throws Failure if the publisher declines for a permanent reason
   */
  public Envelope next(Class<? extends Message> kind) throws IOException, InterruptedException {
    Envelope envelope;
    idle = null;
    stuck = false;
    while ((envelope = link.scheduler().poll(inbox, 250)) == null) {
      link.check();
      if (grace.expired() && link.acks().silence(history).compareTo(patience) > 0) {
        throw new Interrupted("the publisher has gone silent");
      } else if (stuck && inbox.isEmpty()) {
        throw new Interrupted("a message was lost, and each end waits for the other");
      }
    }
    if (envelope.message() instanceof Message.Declined declined) {
      String condition = declined.condition();
      if (condition != null) {
        // What would end the publisher only stops the replica, and so does a newer release's name.
        Condition stop =
            Condition.named(condition)
                .filter(known -> known.handling() == Condition.Handling.STOP_REPLICA)
                .orElse(Condition.COPY_FAILED);
        throw Failure.of(stop, declined.reason()).hint(declined.hint());
      }
      throw new Interrupted(declined.reason());
    }
    if (!kind.isInstance(envelope.message())) {
      throw new Interrupted("a message came out of turn");
    }
    if (++taken % Message.CREDIT_EVERY == 0) {
      link.send(history, new Message.Credit(id, taken));
    }
    return envelope;
  }

  public long id() {
    return id;
  }

  /** Asks for something of an open snapshot. */
  public void send(Message.Read read) throws IOException {
    link.send(history, read);
  }

  void deliver(Envelope envelope) {
    if (envelope.history().equals(history)) {
      inbox.add(envelope);
    } else {
      link.refusals().count(BadMessage.foreign(envelope.history()));
    }
  }

  // Parts and acknowledgements share a queue, so this comes after all that the transfer sent.
  void acknowledged(String from, Message.Ack ack) {
    if (!from.equals(history)) {
      return;
    }
    List<Long> waiting = ack.idle();
    Ticker since = idle;
    if (waiting == null || !waiting.contains(id)) {
      idle = null;
    } else if (since == null) {
      idle = link.scheduler().after(DEADLOCK);
    } else {
      stuck = since.expired();
    }
    if (!ack.transfers().contains(id) && grace.expired()) {
      inbox.add(
          new Envelope(
              history,
              new Message.Declined(id, "the publisher is no longer serving it", null, null)));
    }
  }

  @Override
  public void close() {
    forget.run();
    try {
      link.send(history, new Message.Close(id));
    } catch (IOException ignored) {
      // The publisher ends the transfers of an applier that has gone silent.
    }
  }
}
