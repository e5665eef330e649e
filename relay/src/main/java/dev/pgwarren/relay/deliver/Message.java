package dev.pgwarren.relay.deliver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.route.Mapping;

/** A routing key and a body. */
@SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
record Message(String key, byte[] body) {
  // In characters. All of a message's headers must fit in a frame of 128 KiB.
  private static final int LONGEST_HEADER = 40_000;

  static Message of(Mapping mapping, Event event) throws Rejection {
    byte[] payload = event.payload();
    Origin origin = event.origin();
    if (origin != null && origin.key() != null && origin.key().length() > LONGEST_HEADER) {
      throw new Rejection("key_too_long", "the primary key is too long for a header");
    }
    String key = mapping.template() && origin != null ? origin.fill(mapping.key()) : mapping.key();
    if (mapping.template() && key.getBytes(UTF_8).length > Mapping.LONGEST_KEY) {
      throw new Rejection("key_too_long", "with its names filled in, the key is over 255 bytes");
    }
    if (mapping.keyFrom() != null) {
      key = JsonPayload.scalar(payload, mapping.keyFrom());
      int bytes = key.getBytes(UTF_8).length;
      if (bytes > Mapping.LONGEST_KEY) {
        throw new Rejection(
            "key_too_long",
            "field \"%s\" holds %d bytes, and a routing key at most %d"
                .formatted(mapping.keyFrom(), bytes, Mapping.LONGEST_KEY));
      }
    }
    if (mapping.bodyFrom() != null) {
      return new Message(key, JsonPayload.field(payload, mapping.bodyFrom()));
    }
    return new Message(key, mapping.compact() ? JsonPayload.compact(payload) : payload);
  }
}
