package dev.pgwarren.publisher.send;

import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.wire.Message;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Where messages go: the fanout exchange, or one applier's queue at that applier's pace. */
public interface MessageSink {
  static Counter sentBytes(Metrics metrics) {
    return metrics.counter("pgwarren_sent_bytes_total", "Bytes sent to the broker", "to");
  }

  /** The number that the messages carry. */
  long transfer();

  void send(Message message, ByteBuffer payload) throws IOException, InterruptedException;
}
