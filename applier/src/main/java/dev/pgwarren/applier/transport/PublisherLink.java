package dev.pgwarren.applier.transport;

import dev.pgwarren.applier.plan.PublisherAck;
import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Refusals;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * An applier's way to the stream's publishers. A subclass carries the messages, and may lose,
 * repeat or delay any of them; this class hands what comes to this applier alone to whoever waits
 * for it.
 */
public abstract class PublisherLink {
  private final Scheduler scheduler;
  private final AckTracker acks;
  private final Refusals refusals;
  private final Map<Long, Transfer> transfers = new ConcurrentHashMap<>();
  private long lastTransfer;

  protected PublisherLink(Scheduler scheduler) {
    this(scheduler, new Metrics());
  }

  protected PublisherLink(Scheduler scheduler, Metrics metrics) {
    refusals = new Refusals(metrics);
    this.scheduler = scheduler;
    acks = new AckTracker(scheduler);
  }

  /** Throws if the link is broken, and must be made anew. */
  public abstract void check() throws IOException;

  /** Sends to the publisher of the primary with this history. */
  protected abstract void send(String history, Message message) throws IOException;

  /** The next message of the live stream, or null if none comes in time. */
  protected abstract @Nullable Envelope nextLive(long millis)
      throws IOException, InterruptedException;

  /** Subscribes to the live stream. Harmless to repeat. */
  protected abstract void subscribe() throws IOException;

  public final Scheduler scheduler() {
    return scheduler;
  }

  public final Refusals refusals() {
    return refusals;
  }

  public final AckTracker acks() {
    return acks;
  }

  /** The latest acknowledgement of this primary's publisher, however long that takes to come. */
  public final Message.Ack awaitAck(String history) throws IOException, InterruptedException {
    while (true) {
      for (PublisherAck from : acks.fresh()) {
        if (from.history().equals(history)) {
          return from.ack();
        }
      }
      check();
      acks.awaitNext(250);
    }
  }

  /**
   * Starts a transfer from the primary with this history.
   *
   * @param patience how long that primary's publisher may stay silent before it is given up
   */
  public final synchronized Transfer request(
      String history, Duration patience, LongFunction<Message> message) throws IOException {
    // A publisher ignores a number below one that it has seen, so they must leave in order.
    long id = ++lastTransfer;
    Transfer transfer = new Transfer(this, history, id, patience, () -> transfers.remove(id));
    transfers.put(id, transfer);
    send(history, message.apply(id));
    return transfer;
  }

  /** Takes a message that was sent to this applier alone. */
  protected final void deliver(Envelope envelope) {
    if (envelope.message() instanceof Message.Ack ack) {
      transfers.values().forEach(transfer -> transfer.acknowledged(envelope.history(), ack));
      acks.heard(envelope.history(), ack);
    } else if (envelope.message() instanceof Message.OfTransfer part) {
      Transfer transfer = transfers.get(part.transfer());
      if (transfer != null) {
        transfer.deliver(envelope);
      }
    }
  }
}
