package dev.pgwarren.applier.transport;

import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.transport.ApplierEnd;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** One connection to the stream, through a {@link Transport}. */
public final class TransportLink extends PublisherLink {
  private final ApplierEnd end;

  public TransportLink(
      Transport transport,
      String stream,
      String name,
      long maxQueueSize,
      Encoding accepts,
      Scope scope,
      Metrics metrics)
      throws IOException, TimeoutException {
    super(Scheduler.SYSTEM, metrics);
    Peer peer = new Peer(name, Peer.newSession());
    end = transport.applier(stream, peer, maxQueueSize, accepts, this::direct, scope);
  }

  @Override
  protected void subscribe() throws IOException {
    end.subscribe();
  }

  @Override
  public void check() throws IOException {
    end.check();
  }

  @Override
  protected @Nullable Envelope nextLive(long millis) throws IOException, InterruptedException {
    byte[] body = end.nextLive(millis);
    try {
      return body == null ? null : Envelope.decode(body);
    } catch (BadMessage e) {
      refusals().count(e);
      return nextLive(0);
    }
  }

  @Override
  protected void send(String history, Message message) throws IOException {
    end.send(new Envelope(history, message).encode());
  }

  private void direct(byte[] body) {
    try {
      deliver(Envelope.decode(body));
    } catch (BadMessage e) {
      refusals().count(e);
    }
  }
}
