package dev.pgwarren.relay.values;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.regex.Pattern;

/** PostgreSQL's own geometric types, most of them as well-known binary (WKB). */
final class Shapes {
  private static final Pattern PUNCTUATION = Pattern.compile("[()\\[\\]{}<>,]+");

  // A shape's WKB starts with its kind. A polygon's goes on with its number of rings.
  private static final int POINT = 1;
  private static final int LINE_STRING = 2;
  private static final int POLYGON = 3;

  private Shapes() {}

  static String point(String text) {
    double[] n = numbers(text);
    return point(n[0], n[1]);
  }

  static String line(String text) {
    double[] n = numbers(text);
    return "{\"a\":%s,\"b\":%s,\"c\":%s}"
        .formatted(Numbers.json(n[0]), Numbers.json(n[1]), Numbers.json(n[2]));
  }

  static String circle(String text) {
    double[] n = numbers(text);
    return "{\"center\":" + point(n[0], n[1]) + ",\"radius\":" + Numbers.json(n[2]) + "}";
  }

  static String segment(String text) {
    return shape(lineString(numbers(text)), "\"lseg\"");
  }

  static String path(String text) {
    return shape(lineString(numbers(text)), "\"path\",\"closed\":\"" + text.startsWith("(") + '"');
  }

  static String box(String text) {
    double[] n = numbers(text);
    return shape(ring(n[0], n[1], n[0], n[3], n[2], n[3], n[2], n[1], n[0], n[1]), "\"box\"");
  }

  static String polygon(String text) {
    double[] n = numbers(text);
    int end = n.length;
    if (n[0] != n[end - 2] || n[1] != n[end - 1]) {
      n = Arrays.copyOf(n, end + 2);
      System.arraycopy(n, 0, n, end, 2);
    }
    return shape(ring(n), "\"polygon\"");
  }

  private static double[] numbers(String text) {
    return PUNCTUATION
        .splitAsStream(text)
        .filter(part -> !part.isEmpty())
        .mapToDouble(Double::parseDouble)
        .toArray();
  }

  private static String point(double x, double y) {
    return "{\"x\":%s,\"y\":%s,\"wkb\":%s,\"srid\":null}"
        .formatted(Numbers.json(x), Numbers.json(y), wkb(new double[] {x, y}, POINT));
  }

  private static String shape(String wkb, String type) {
    return "{\"wkb\":" + wkb + ",\"srid\":null,\"extensions\":{\"type\":" + type + "}}";
  }

  private static String lineString(double[] coordinates) {
    return wkb(coordinates, LINE_STRING, coordinates.length / 2);
  }

  private static String ring(double... coordinates) {
    return wkb(coordinates, POLYGON, 1, coordinates.length / 2);
  }

  private static String wkb(double[] coordinates, int... header) {
    ByteBuffer bytes =
        ByteBuffer.allocate(1 + Integer.BYTES * header.length + Double.BYTES * coordinates.length);
    bytes.order(ByteOrder.LITTLE_ENDIAN).put(PostGis.LITTLE_ENDIAN);
    Arrays.stream(header).forEach(bytes::putInt);
    Arrays.stream(coordinates).forEach(bytes::putDouble);
    return JsonText.base64(bytes.array());
  }
}
