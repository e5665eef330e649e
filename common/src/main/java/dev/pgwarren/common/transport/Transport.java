package dev.pgwarren.common.transport;

import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/**
 * Carries encoded messages between a stream's publishers and appliers. It may lose any of them,
 * since the primary's log can send anything again, but it keeps their order. An end lasts until its
 * scope closes, and throws an {@link IOException} once it must be made anew.
 */
public interface Transport {
  /** Whatever keeps it from sending for a while is reported to {@code health}. */
  PublisherEnd publisher(String stream, Health health, Scope scope)
      throws IOException, TimeoutException;

  /**
   * @param maxQueueSize the bytes of the live stream that wait for it; older messages are dropped
   * @param accepts how it wants what is sent to it alone
   * @param direct takes those messages, one at a time, and must not block
   */
  ApplierEnd applier(
      String stream,
      Peer peer,
      long maxQueueSize,
      Encoding accepts,
      Consumer<byte[]> direct,
      Scope scope)
      throws IOException, TimeoutException;
}
