package dev.pgwarren.common.wire;

import com.rabbitmq.client.AMQP;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How the messages to one applier alone are written. It names one in a header of what it sends;
 * release 0.1.0 neither sends nor reads that header, and so keeps to JSON.
 */
public enum Encoding {
  JSON,
  BINARY,
  DEFLATE;

  private static final String HEADER = "pgwarren-accept";
  private static final AMQP.BasicProperties FRAME =
      new AMQP.BasicProperties.Builder().contentType("application/octet-stream").build();

  /** The one that a message's headers ask for. A newer applier's unknown wish gets JSON. */
  public static Encoding accepted(@Nullable Map<String, Object> headers) {
    String wanted = String.valueOf(headers == null ? null : headers.get(HEADER));
    return Arrays.stream(values()).filter(one -> one.text().equals(wanted)).findAny().orElse(JSON);
  }

  /** The properties of a message that asks for this one. */
  public AMQP.BasicProperties request() {
    return Topology.JSON.builder().headers(Map.of(HEADER, text())).build();
  }

  /** The properties of a message with this body. */
  public static AMQP.BasicProperties properties(byte[] body) {
    return Frame.is(body) ? FRAME : Topology.JSON;
  }

  /** A message with no payload is always JSON, and so are records unless they are compressed. */
  public byte[] encode(Envelope envelope) {
    boolean json =
        this == JSON
            || !envelope.payload().hasRemaining()
            || (this == BINARY && Envelope.carriesRecords(envelope.message()));
    return json ? envelope.encode() : Frame.encode(envelope, this == DEFLATE);
  }

  private String text() {
    return name().toLowerCase(Locale.ROOT);
  }
}
