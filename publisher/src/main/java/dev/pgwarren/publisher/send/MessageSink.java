package dev.pgwarren.publisher.send;

import dev.pgwarren.common.wire.Message;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Where messages go: the fanout exchange, or one applier's queue at that applier's pace. */
public interface MessageSink {
  Counter SENT =
      Counter.builder()
          .name("pgwarren_sent_bytes_total")
          .help("Bytes sent to the broker")
          .labelNames("to")
          .register();

  /** The number that the messages carry. */
  long transfer();

  void send(Message message, ByteBuffer payload) throws IOException, InterruptedException;
}
