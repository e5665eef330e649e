package dev.pgwarren.applier.simulation;

import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Carries a stream's messages, and in a storm loses, repeats and delays them. */
final class ModelBroker {
  private record Arrival(long tick, boolean ack, Runnable deliver) {}

  private final Simulation world;
  private final List<ModelPublisher> publishers = new ArrayList<>();
  private final List<Arrival> inFlight = new ArrayList<>();
  private Consumer<Envelope> liveQueue = envelope -> {};
  private long tick;

  ModelBroker(Simulation world) {
    this.world = world;
  }

  List<ModelPublisher> publishers() {
    return publishers;
  }

  void join(ModelPublisher publisher) {
    publishers.add(publisher);
  }

  /** Its queues go with it, and what is on the way to them. */
  void leave(ModelPublisher publisher) {
    publishers.remove(publisher);
  }

  void bind(Consumer<Envelope> queue) {
    liveQueue = queue;
  }

  void broadcast(ModelPublisher from, Envelope envelope) {
    carry(from, envelope, liveQueue);
  }

  /** Those of release 0.1.0 neither tell nor listen. */
  void tellPublishers(ModelPublisher from, Message.Primary message) {
    for (ModelPublisher to : publishers) {
      if (!to.equals(from) && !from.primary.released && !to.primary.released) {
        toPublisher(to, message, () -> to.hear(from.primary, message));
      }
    }
  }

  void toPublisher(ModelPublisher to, Message message, Runnable deliver) {
    carry(
        to,
        new Envelope(to.primary.history, message),
        envelope -> {
          if (publishers.contains(to)) {
            deliver.run();
          }
        });
  }

  // The broker does not repeat or reorder the messages of a snapshot. With a publisher of release
  // 0.1.0, a lost one has no recovery but the snapshot's end.
  void carry(ModelPublisher publisher, Envelope envelope, Consumer<Envelope> to) {
    Message message = envelope.message();
    boolean ofSnapshot =
        message instanceof Message.Open
            || message instanceof Message.Opened
            || message instanceof Message.Divided
            || message instanceof Message.Read
            || message instanceof Message.RowsPart;
    if (world.fault(1)) {
      world.count("lost messages");
      if (ofSnapshot && publisher.primary.released) {
        publisher.endTransfers();
      }
      return;
    }
    for (int copies = !ofSnapshot && world.fault(1) ? 2 : 1; copies > 0; copies--) {
      int delay = !ofSnapshot && world.fault(1) ? world.random.nextInt(15) : 0;
      Envelope copy = new Envelope(envelope.history(), message, envelope.payload().duplicate());
      inFlight.add(
          new Arrival(tick + delay, message instanceof Message.Ack, () -> to.accept(copy)));
    }
  }

  /** For news that they lack: a real broker does not let one overtake an earlier one. */
  void dropAcknowledgements() {
    inFlight.removeIf(Arrival::ack);
  }

  void deliver(long now) {
    tick = now;
    List<Arrival> due = new ArrayList<>();
    inFlight.removeIf(arrival -> arrival.tick() <= now && due.add(arrival));
    due.forEach(arrival -> arrival.deliver().run());
  }
}
