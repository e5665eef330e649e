package dev.pgwarren.common.transport;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Connects publishers and appliers in one JVM, with no broker. */
public final class InProcessTransport implements Transport {
  private final List<Publishing> publishers = new CopyOnWriteArrayList<>();
  private final Map<String, List<Applying>> appliers = new ConcurrentHashMap<>();

  @Override
  public PublisherEnd publisher(String stream, Health health, Scope scope) {
    return join(publishers, new Publishing(stream), scope);
  }

  @Override
  public ApplierEnd applier(
      String stream,
      Peer peer,
      long maxQueueSize,
      Encoding accepts,
      Consumer<byte[]> direct,
      Scope scope) {
    return join(
        appliersOf(stream), new Applying(stream, peer, maxQueueSize, accepts, direct), scope);
  }

  private List<Applying> appliersOf(String stream) {
    return appliers.computeIfAbsent(stream, key -> new CopyOnWriteArrayList<>());
  }

  private static <T extends End> T join(List<T> ends, T end, Scope scope) {
    ends.add(end);
    scope.onClose(
        () -> {
          end.closed = true;
          ends.remove(end);
        });
    return end;
  }

  @Override
  public String toString() {
    return "this process";
  }

  private abstract static class End {
    final String stream;
    volatile boolean closed;

    End(String stream) {
      this.stream = stream;
    }

    public void check() throws IOException {
      if (closed) {
        throw new IOException("the link within this process was closed");
      }
    }

    /** Those of its own stream. */
    <T extends End> List<T> among(List<T> ends) throws IOException {
      check();
      return ends.stream().filter(end -> end.stream.equals(stream)).toList();
    }
  }

  // Each receiver gets a copy, as a sender may reuse its bytes and a reader may change them.
  private final class Publishing extends End implements PublisherEnd {
    final BlockingQueue<Incoming> inbox = new ArrayBlockingQueue<>(INBOX);
    final BlockingQueue<byte[]> fromPublishers = new ArrayBlockingQueue<>(INBOX);
    final Set<String> further = ConcurrentHashMap.newKeySet();
    volatile boolean joined;

    Publishing(String stream) {
      super(stream);
    }

    @Override
    public void broadcast(byte[] body) throws IOException {
      broadcast(stream, body);
    }

    @Override
    public void serve(String other) {
      further.add(other);
    }

    @Override
    public void broadcast(String to, byte[] body) throws IOException {
      check();
      appliersOf(to).forEach(applier -> applier.enqueue(body.clone()));
    }

    @Override
    public void send(Peer to, byte[] body) throws IOException {
      check();
      for (Applying applier : appliersOf(requireNonNullElse(to.stream(), stream))) {
        if (applier.peer.equals(to.local())) {
          // So that an acknowledgement follows all that was sent before it.
          synchronized (applier.direct) {
            applier.direct.accept(body.clone());
          }
        }
      }
    }

    @Override
    public @Nullable Incoming poll(long millis) throws IOException, InterruptedException {
      check();
      return inbox.poll(millis, TimeUnit.MILLISECONDS);
    }

    @Override
    public boolean paused() {
      return false;
    }

    @Override
    public boolean joinPublishers() throws IOException {
      joined = true;
      return among(publishers).stream().filter(other -> other.joined).count() > 1;
    }

    @Override
    public void tellPublishers(byte[] body) throws IOException {
      among(publishers).stream()
          .filter(other -> other.joined)
          .forEach(other -> other.fromPublishers.offer(body.clone()));
    }

    @Override
    public byte @Nullable [] pollPublishers(long millis) throws InterruptedException {
      return fromPublishers.poll(millis, TimeUnit.MILLISECONDS);
    }
  }

  private final class Applying extends End implements ApplierEnd {
    final Peer peer;
    final Consumer<byte[]> direct;
    private final long maxQueueSize;
    private final Encoding accepts;
    private final Deque<byte[]> live = new ArrayDeque<>();
    private long bytes;

    Applying(
        String stream, Peer peer, long maxQueueSize, Encoding accepts, Consumer<byte[]> direct) {
      super(stream);
      this.peer = peer;
      this.maxQueueSize = maxQueueSize;
      this.accepts = accepts;
      this.direct = direct;
    }

    // A reader that waits gets even a message that is larger than the queue.
    synchronized void enqueue(byte[] body) {
      live.add(body);
      bytes += body.length;
      while (bytes > maxQueueSize && live.size() > 1) {
        bytes -= live.remove().length;
      }
      notifyAll();
    }

    @Override
    public synchronized byte @Nullable [] nextLive(long millis) throws InterruptedException {
      long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(millis);
      while (live.isEmpty() && deadline - System.nanoTime() > 0) {
        TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      }
      byte[] body = live.poll();
      bytes -= body == null ? 0 : body.length;
      return body;
    }

    @Override
    public void send(byte[] body) throws IOException {
      check();
      for (Publishing to : publishers) {
        if (to.stream.equals(stream) || to.further.contains(stream)) {
          Peer from = to.stream.equals(stream) ? peer : peer.in(stream);
          to.inbox.offer(new PublisherEnd.Incoming(from, accepts, body.clone()));
        }
      }
    }

    @Override
    public void subscribe() {}
  }
}
