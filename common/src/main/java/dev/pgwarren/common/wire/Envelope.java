package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.pgwarren.common.json.Json;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.zip.CRC32C;

/**
 * A message as it travels: one JSON document that ends in a checksum of the bytes before it, unless
 * its reader has asked for another {@link Encoding}.
 *
 * @param history the primary that sent it, or that it is meant for; empty for any
 * @param payload a JSON array of records, or raw data
 */
public record Envelope(String history, Message message, ByteBuffer payload) {
  public static final int FORMAT = 1;

  /** The payload at which a part is sent. With base64, a message stays under 1 MB. */
  public static final int PART_BYTES = 512 * 1024;

  private static final byte[] RECORDS = ",\"records\":".getBytes(US_ASCII);
  private static final byte[] DATA = ",\"data\":\"".getBytes(US_ASCII);
  private static final int TRAILER = trailer(new byte[0], 0).length;

  public Envelope(String history, Message message) {
    this(history, message, ByteBuffer.allocate(0));
  }

  public byte[] encode() {
    byte[] head =
        ("{\"format\":"
                + FORMAT
                + ",\"history\":"
                + Json.write(history)
                + ",\"message\":"
                + Json.write(message))
            .getBytes(UTF_8);
    ByteBuffer body = payload.duplicate();
    boolean records = carriesRecords(message);
    if (body.hasRemaining() && !records) {
      body = Base64.getEncoder().encode(body);
    }
    int extra = !body.hasRemaining() ? 0 : records ? RECORDS.length : DATA.length + 1;
    ByteBuffer out =
        ByteBuffer.allocate(head.length + extra + body.remaining() + TRAILER).put(head);
    if (extra > 0 && records) {
      out.put(RECORDS).put(body);
    } else if (extra > 0) {
      out.put(DATA).put(body).put((byte) '"');
    }
    return out.put(trailer(out.array(), out.position())).array();
  }

  /**
   * Reads a message. The payload may share the given bytes.
   *
   * @throws BadMessage if they are not a whole, undamaged message of a known format
   */
  public static Envelope decode(byte[] bytes) {
    return Frame.is(bytes) ? Frame.decode(bytes) : decodeJson(bytes);
  }

  static Envelope decodeJson(byte[] bytes) {
    try (JsonParser parser = Json.parser(bytes, 0, bytes.length)) {
      if (parser.nextToken() != JsonToken.START_OBJECT
          || !"format".equals(parser.nextFieldName())) {
        throw BadMessage.malformed("it is not a pgwarren message");
      }
      int format = parser.nextIntValue(0);
      if (format > FORMAT) {
        throw BadMessage.newer(format);
      }
      int end = bytes.length - TRAILER;
      if (format < 1
          || end < 0
          || !Arrays.equals(bytes, end, bytes.length, trailer(bytes, end), 0, TRAILER)) {
        throw BadMessage.malformed("it is cut or damaged");
      }
      String history = "history".equals(parser.nextFieldName()) ? parser.nextTextValue() : null;
      if (history == null || !"message".equals(parser.nextFieldName())) {
        throw BadMessage.malformed("its history or its message is missing");
      }
      parser.nextToken();
      Message message = Json.readComplete(parser, Message.class);
      int start = (int) parser.currentLocation().getByteOffset();
      return new Envelope(history, message, payload(message, bytes, start, end));
    } catch (IOException | IllegalArgumentException e) {
      // The parser's own text could quote row data.
      throw BadMessage.malformed("it is not the JSON of a known message");
    }
  }

  private static ByteBuffer payload(Message message, byte[] bytes, int start, int end) {
    if (start == end) {
      return ByteBuffer.allocate(0);
    }
    boolean records = carriesRecords(message);
    byte[] label = records ? RECORDS : DATA;
    int from = start + label.length;
    if (start < 0 || from >= end || !Arrays.equals(bytes, start, from, label, 0, label.length)) {
      throw BadMessage.malformed("it carries the wrong kind of payload");
    }
    return records
        ? ByteBuffer.wrap(bytes, from, end - from)
        : Base64.getDecoder().decode(ByteBuffer.wrap(bytes, from, end - from - 1));
  }

  static boolean carriesRecords(Message message) {
    return message instanceof Message.BatchPart part && part.fragment() == null;
  }

  private static byte[] trailer(byte[] bytes, int length) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, 0, length);
    return (",\"crc32c\":\"" + HexFormat.of().toHexDigits((int) crc.getValue()) + "\"}")
        .getBytes(US_ASCII);
  }
}
