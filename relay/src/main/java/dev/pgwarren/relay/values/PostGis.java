package dev.pgwarren.relay.values;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HexFormat;

/** PostGIS's types, whose text is extended well-known binary in hexadecimal. */
final class PostGis {
  /** The first byte of a shape whose numbers start with their lowest byte. */
  static final byte LITTLE_ENDIAN = 1;

  private static final int HAS_SRID = 0x20000000;

  private PostGis() {}

  static String geometry(String text) {
    return "{" + members(text) + ",\"extensions\":null}";
  }

  static String geography(String text) {
    return "{" + members(text) + "}";
  }

  private static String members(String text) {
    byte[] bytes = HexFormat.of().parseHex(text);
    ByteBuffer header = ByteBuffer.wrap(bytes);
    header.order(header.get() == LITTLE_ENDIAN ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN);
    String srid = (header.getInt() & HAS_SRID) == 0 ? JsonText.NULL : "" + header.getInt();
    return "\"wkb\":" + JsonText.base64(bytes) + ",\"srid\":" + srid;
  }
}
