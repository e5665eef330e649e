package dev.pgwarren.common.wire;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32C;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;
import org.jspecify.annotations.Nullable;

/**
 * A message in binary: a byte for the kind, the lengths of the head and of the whole payload, the
 * head, the payload, and a checksum of all that. The head is the JSON message without its payload.
 */
final class Frame {
  private static final byte PLAIN = 1;
  private static final byte DEFLATED = 2;
  private static final int PREFIX = 9;
  // What the broker allows for a message that is not compressed.
  private static final int LARGEST = 16 << 20;

  private Frame() {}

  static boolean is(byte[] body) {
    return body.length > 0 && (body[0] == PLAIN || body[0] == DEFLATED);
  }

  static byte[] encode(Envelope envelope, boolean compress) {
    byte[] head = new Envelope(envelope.history(), envelope.message()).encode();
    int length = envelope.payload().remaining();
    ByteBuffer packed = compress ? deflate(envelope.payload().duplicate()) : null;
    ByteBuffer payload = packed == null ? envelope.payload().duplicate() : packed;
    ByteBuffer out = ByteBuffer.allocate(PREFIX + head.length + payload.remaining() + 4);
    out.put(packed == null ? PLAIN : DEFLATED).putInt(head.length).putInt(length);
    out.put(head).put(payload);
    return out.putInt(checksum(out.array())).array();
  }

  static Envelope decode(byte[] body) {
    ByteBuffer in = ByteBuffer.wrap(body);
    int end = body.length - 4;
    if (end < PREFIX || in.getInt(end) != checksum(body)) {
      throw BadMessage.malformed("it is cut or damaged");
    }
    int headLength = in.getInt(1);
    int length = in.getInt(5);
    if (headLength < 0 || headLength > end - PREFIX || length < 0 || length > LARGEST) {
      throw BadMessage.malformed("its lengths are wrong");
    }
    int start = PREFIX + headLength;
    Envelope head = Envelope.decodeJson(Arrays.copyOfRange(body, PREFIX, start));
    ByteBuffer payload = ByteBuffer.wrap(body, start, end - start);
    payload = body[0] == DEFLATED ? inflate(payload, length) : payload;
    if (payload.remaining() != length) {
      throw BadMessage.malformed("its lengths are wrong");
    }
    return new Envelope(head.history(), head.message(), payload);
  }

  // Null if that makes it no smaller.
  private static @Nullable ByteBuffer deflate(ByteBuffer data) {
    ByteBuffer out = ByteBuffer.allocate(data.remaining());
    Deflater deflater = new Deflater(Deflater.BEST_SPEED, true);
    try {
      deflater.setInput(data);
      deflater.finish();
      while (!deflater.finished() && out.hasRemaining()) {
        deflater.deflate(out);
      }
      return deflater.finished() ? out.flip() : null;
    } finally {
      deflater.end();
    }
  }

  // The spare byte shows a payload that is longer than it claims.
  private static ByteBuffer inflate(ByteBuffer data, int length) {
    ByteBuffer out = ByteBuffer.allocate(length + 1);
    Inflater inflater = new Inflater(true);
    try {
      inflater.setInput(data);
      inflater.inflate(out);
      return out.flip();
    } catch (DataFormatException e) {
      throw BadMessage.malformed("its payload cannot be unpacked");
    } finally {
      inflater.end();
    }
  }

  private static int checksum(byte[] body) {
    CRC32C crc = new CRC32C();
    crc.update(body, 0, body.length - 4);
    return (int) crc.getValue();
  }
}
