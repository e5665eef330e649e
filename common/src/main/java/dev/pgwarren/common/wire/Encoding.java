package dev.pgwarren.common.wire;

import java.util.Arrays;
import java.util.Locale;

/**
 * How the messages to one applier alone are written. It names one in a header of what it sends;
 * release 0.1.0 neither sends nor reads that header, and so keeps to JSON.
 */
public enum Encoding {
  JSON,
  BINARY,
  DEFLATE;

  /** A newer applier's unknown wish gets JSON. */
  public static Encoding named(String text) {
    return Arrays.stream(values()).filter(one -> one.text().equals(text)).findAny().orElse(JSON);
  }

  public static boolean isJson(byte[] body) {
    return !Frame.is(body);
  }

  /** A message with no payload is always JSON, and so are records unless they are compressed. */
  public byte[] encode(Envelope envelope) {
    boolean json =
        this == JSON
            || !envelope.payload().hasRemaining()
            || (this == BINARY && Envelope.carriesRecords(envelope.message()));
    return json ? envelope.encode() : Frame.encode(envelope, this == DEFLATE);
  }

  public String text() {
    return name().toLowerCase(Locale.ROOT);
  }
}
