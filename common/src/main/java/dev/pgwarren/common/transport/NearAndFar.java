package dev.pgwarren.common.transport;

import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Gives one publisher the appliers of its own process and those of another transport. The far one
 * may be slow or down, and the near appliers do not notice.
 */
public record NearAndFar(InProcessTransport near, Transport far, Context context)
    implements Transport {
  @Override
  public PublisherEnd publisher(String stream, Health health, Scope scope) {
    return new Both(stream, health, scope);
  }

  @Override
  public ApplierEnd applier(
      String stream,
      Peer peer,
      long maxQueueSize,
      Encoding accepts,
      Consumer<byte[]> direct,
      Scope scope) {
    return near.applier(stream, peer, maxQueueSize, accepts, direct, scope);
  }

  @Override
  public String toString() {
    return near + " and " + far;
  }

  private final class Both implements PublisherEnd {
    private final BlockingQueue<Supplier<Incoming>> inbox = new ArrayBlockingQueue<>(INBOX);
    private final Set<Peer> nearPeers = ConcurrentHashMap.newKeySet();
    private final PublisherEnd nearEnd;
    private final FarEnd farEnd;
    private final Worker listening;

    Both(String stream, Health health, Scope scope) {
      nearEnd = near.publisher(stream, health, scope);
      farEnd = new FarEnd(far, stream, context, inbox::offer, scope);
      listening = scope.start("near", this::listen);
    }

    private void listen() throws IOException, InterruptedException {
      while (true) {
        Incoming incoming = nearEnd.poll(60_000);
        if (incoming != null) {
          nearPeers.add(incoming.from());
          inbox.offer(() -> incoming);
        }
      }
    }

    @Override
    public void broadcast(byte[] body) throws IOException {
      nearEnd.broadcast(body);
      farEnd.broadcast(body);
    }

    @Override
    public void serve(String stream) throws IOException {
      nearEnd.serve(stream);
      farEnd.serve(stream);
    }

    @Override
    public void broadcast(String stream, byte[] body) throws IOException {
      nearEnd.broadcast(stream, body);
      farEnd.broadcast(stream, body);
    }

    @Override
    public void send(Peer to, byte[] body) throws IOException {
      if (nearPeers.contains(to)) {
        nearEnd.send(to, body);
      } else {
        farEnd.send(to, body);
      }
    }

    @Override
    public @Nullable Incoming poll(long millis) throws IOException, InterruptedException {
      if (!listening.alive() || !farEnd.alive()) {
        throw new IOException("the link within this process was closed");
      }
      Supplier<Incoming> next = inbox.poll(millis, TimeUnit.MILLISECONDS);
      return next == null ? null : next.get();
    }

    @Override
    public boolean paused() {
      return farEnd.paused();
    }

    @Override
    public boolean joinPublishers() {
      return farEnd.hasOtherPublishers();
    }

    @Override
    public void tellPublishers(byte[] body) {
      farEnd.tellPublishers(body);
    }

    @Override
    public byte @Nullable [] pollPublishers(long millis) throws InterruptedException {
      PublisherEnd connected = farEnd.connected();
      return (connected == null ? nearEnd : connected).pollPublishers(millis);
    }
  }
}
