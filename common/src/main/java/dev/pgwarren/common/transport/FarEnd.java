package dev.pgwarren.common.transport;

import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.transport.PublisherEnd.Incoming;
import dev.pgwarren.common.wire.BadMessage;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A publisher's end that never makes a sender wait, and connects again by itself. Whatever is sent
 * while it is down is lost, as a {@link Transport} allows, and so is a live stream that outruns it.
 * What is sent to one applier needs no limit here, as that applier's credit is one.
 */
final class FarEnd {
  private static final Logger LOG = LoggerFactory.getLogger(FarEnd.class);
  private static final long LIVE_BYTES = 32 << 20;
  private static final int FIRST_ATTEMPT_SECONDS = 3;

  private interface Sending {
    void on(Link link) throws IOException;
  }

  /** One connection, with what waits to be sent on it. */
  private record Link(PublisherEnd end, BlockingQueue<Sending> outbox, AtomicLong liveBytes) {
    void drain() throws IOException, InterruptedException {
      while (true) {
        outbox.take().on(this);
      }
    }
  }

  private final Transport transport;
  private final String stream;
  private final Context context;
  private final Consumer<Supplier<Incoming>> inbox;
  private final CompletableFuture<Boolean> otherPublishers = new CompletableFuture<>();
  private final Set<String> further = ConcurrentHashMap.newKeySet();
  private final Worker connecting;
  private volatile @Nullable Link current;

  /** The {@code inbox} gets a message, or what throws a {@link BadMessage} in its place. */
  FarEnd(
      Transport transport,
      String stream,
      Context owner,
      Consumer<Supplier<Incoming>> inbox,
      Scope scope) {
    this.transport = transport;
    this.stream = stream;
    this.inbox = inbox;
    context = new Context(new Shutdown(), owner.health(), owner.timings(), owner.heap());
    connecting = scope.start("far", () -> Retry.onPrimary("broker", context, this::connect));
    scope.onClose(context.shutdown()::request);
  }

  /** Throws a failure that waiting will not mend, such as a refused login. */
  boolean alive() throws IOException {
    return connecting.alive();
  }

  @Nullable PublisherEnd connected() {
    Link link = current;
    return link == null ? null : link.end();
  }

  boolean paused() {
    PublisherEnd end = connected();
    return end != null && end.paused();
  }

  /** Waits a moment for the first attempt to connect. */
  boolean hasOtherPublishers() {
    return otherPublishers.completeOnTimeout(false, FIRST_ATTEMPT_SECONDS, TimeUnit.SECONDS).join();
  }

  void serve(String other) {
    further.add(other);
    post(link -> serve(link.end(), other));
  }

  // The near appliers of that stream, and all other streams, go on.
  private static void serve(PublisherEnd end, String other) throws IOException {
    try {
      end.serve(other);
    } catch (IOException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      LOG.error("the broker refuses the exchanges of stream {}: {}", other, Faults.describe(e));
    }
  }

  void broadcast(byte[] body) {
    broadcast(null, body);
  }

  /** To a further stream, or with null to the main one. */
  void broadcast(@Nullable String other, byte[] body) {
    Link link = current;
    if (link != null && link.liveBytes().get() < LIVE_BYTES) {
      byte[] copy = body.clone();
      link.liveBytes().addAndGet(copy.length);
      link.outbox()
          .add(
              same -> {
                if (other == null) {
                  same.end().broadcast(copy);
                } else {
                  same.end().broadcast(other, copy);
                }
                same.liveBytes().addAndGet(-copy.length);
              });
    }
  }

  void send(Peer to, byte[] body) {
    byte[] copy = body.clone();
    post(link -> link.end().send(to, copy));
  }

  void tellPublishers(byte[] body) {
    byte[] copy = body.clone();
    post(link -> link.end().tellPublishers(copy));
  }

  private void post(Sending sending) {
    Link link = current;
    if (link != null) {
      link.outbox().add(sending);
    }
  }

  private void connect(Runnable working)
      throws IOException, TimeoutException, InterruptedException {
    try (Scope scope = new Scope()) {
      PublisherEnd end = transport.publisher(stream, context.health(), scope);
      boolean others = end.joinPublishers();
      Link link = new Link(end, new LinkedBlockingQueue<>(), new AtomicLong());
      Worker sending = scope.start("far-send", link::drain);
      current = link;
      further.forEach(this::serve);
      otherPublishers.complete(others);
      working.run();
      LOG.info("serving appliers on {}", transport);
      while (!context.shutdown().requested() && sending.alive()) {
        receive(end);
      }
    } finally {
      current = null;
      otherPublishers.complete(false);
    }
  }

  private void receive(PublisherEnd end) throws IOException, InterruptedException {
    try {
      Incoming incoming = end.poll(1000);
      if (incoming != null) {
        inbox.accept(() -> incoming);
      }
    } catch (BadMessage e) {
      inbox.accept(
          () -> {
            throw e;
          });
    }
  }
}
