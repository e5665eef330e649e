package dev.pgwarren.common.transport;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** An applier's end of a {@link Transport}. Any thread may send, and one reads the live stream. */
public interface ApplierEnd {
  /** Throws if it is broken. */
  void check() throws IOException;

  /** Sends to every publisher of the stream. */
  void send(byte[] body) throws IOException;

  /** The next message of the live stream, or null if none comes in time. */
  byte @Nullable [] nextLive(long millis) throws IOException, InterruptedException;

  /** Renews the subscription to the live stream, which can lapse unannounced. */
  void subscribe() throws IOException;
}
